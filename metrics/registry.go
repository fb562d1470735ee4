// Package metrics names the caches of a process, for its subpackages to export:
// winnowprom to Prometheus, winnowotel to OpenTelemetry, winnowexpvar to expvar,
// and statspage as a web page.
//
// They read each cache's Stats when they are asked, so they add nothing to the
// cost of a read, and never see a key or a value.
package metrics

import (
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"sync"
	"time"
	"unicode/utf8"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/store"
	"github.com/winnow/winnow/tiered/tierstats"
)

const maxNameSize = 256

// validPrefix allows what both systems take, and what OpenTelemetry's Prometheus exporter leaves as it is.
var validPrefix = regexp.MustCompile(`^([a-zA-Z][a-zA-Z0-9]*(_[a-zA-Z0-9]+)*)?$`)

// Registry is a set of named caches. The zero value is empty and ready to use.
// It is safe for concurrent use, and may change while it is being exported.
type Registry struct {
	// Prefix starts the name of each metric in Prometheus and OpenTelemetry. With "shop",
	// cache_hits_total becomes shop_cache_hits_total, and cache.hits shop.cache.hits.
	// Set it before the registry is first used.
	Prefix string

	mu      sync.Mutex
	sources map[string]source
}

// source is what goes by one name: a cache, a write-behind queue, or both.
type source struct {
	since        time.Time
	cache, queue func(*Reading)
}

// Reading is the statistics of one name. A part that it does not have is nil.
type Reading struct {
	Name  string
	Since time.Time // when the name was added
	Local *winnow.Stats
	Redis *tierstats.Redis
	Queue *store.Stats
}

// Add adds a [winnow.Cache], or anything else with its Stats method. A name is any
// UTF-8 text of up to 256 bytes. It is an error if another cache has the name, or
// if this one was made without Options.Stats, since its totals would stay zero.
func (r *Registry) Add(name string, cache interface{ Stats() winnow.Stats }) error {
	return r.addCache(name, func(into *Reading) {
		stats := cache.Stats()
		into.Local = &stats
	})
}

// AddTiered is Add for a *tiered.Cache.
func (r *Registry) AddTiered(name string, cache interface{ Stats() tierstats.Stats }) error {
	return r.addCache(name, func(into *Reading) {
		stats := cache.Stats()
		into.Local, into.Redis = &stats.Local, &stats.Redis
	})
}

// AddQueue adds a [store.WriteBehind]. Give it the name of its cache.
func (r *Registry) AddQueue(name string, queue interface{ Stats() store.Stats }) error {
	queue.Stats() // a nil one panics here, and not in a scrape
	return r.update(name, func(s *source) error {
		if s.queue != nil {
			return fmt.Errorf("metrics: there is already a queue named %q", name)
		}
		s.queue = func(into *Reading) {
			stats := queue.Stats()
			into.Queue = &stats
		}
		return nil
	})
}

func (r *Registry) addCache(name string, read func(*Reading)) error {
	var first Reading
	if read(&first); !first.Local.Counting {
		return fmt.Errorf("metrics: the cache %q counts nothing: make it with Stats: true in its options", name)
	}
	return r.update(name, func(s *source) error {
		if s.cache != nil {
			return fmt.Errorf("metrics: there is already a cache named %q", name)
		}
		s.cache = read
		return nil
	})
}

func (r *Registry) update(name string, change func(*source) error) error {
	switch {
	case !validPrefix.MatchString(r.Prefix):
		return fmt.Errorf(`metrics: the registry's Prefix is %q: it must be like "shop" or "shop_v2", `+
			"with a letter first, and underscores only between letters or digits", r.Prefix)
	case name == "":
		return errors.New("metrics: the name is empty")
	case len(name) > maxNameSize:
		return fmt.Errorf("metrics: the name has %d bytes: the limit is %d", len(name), maxNameSize)
	case !utf8.ValidString(name):
		return fmt.Errorf("metrics: the name %q is not UTF-8, as a label must be", name)
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	s, known := r.sources[name]
	if !known {
		s.since = time.Now()
	}
	if err := change(&s); err != nil {
		return err
	}
	if r.sources == nil {
		r.sources = make(map[string]source)
	}
	r.sources[name] = s
	return nil
}

// Remove drops the cache and the queue of that name, and frees the name. Until
// then the registry keeps them in memory, even if they are closed.
func (r *Registry) Remove(name string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	delete(r.sources, name)
}

// Read returns the statistics of every name, in order of name.
func (r *Registry) Read() []Reading {
	// Stats may run a cache's listener, which may use the registry.
	r.mu.Lock()
	sources := maps.Clone(r.sources)
	r.mu.Unlock()

	readings := make([]Reading, len(sources))
	for i, name := range slices.Sorted(maps.Keys(sources)) {
		s := sources[name]
		readings[i] = Reading{Name: name, Since: s.since}
		if s.cache != nil {
			s.cache(&readings[i])
		}
		if s.queue != nil {
			s.queue(&readings[i])
		}
	}
	return readings
}
