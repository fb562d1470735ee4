package statspage

import (
	_ "embed"
	"fmt"
	"html/template"
	"math"
	"slices"
	"time"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/metrics"
)

var (
	//go:embed page.html
	pageSource string
	//go:embed page.css
	pageStyle string
)

// pageTemplate leaves all escaping to html/template. It has no script, and its policy forbids any.
var pageTemplate = template.Must(template.New("page").Funcs(template.FuncMap{
	"style": func() template.CSS { return template.CSS(pageStyle) },
}).Parse(pageSource))

type page struct {
	Time     string
	Problems []notice // the urgent ones first
	Caches   []section
}

// notice is a problem and the cache that has it.
type notice struct {
	problem
	Cache, ID string
}

// section shows one name of the registry.
type section struct {
	Name, ID string
	Size     string
	HitRatio string // empty before the first read, and for a tiered cache, which has two
	Limited  bool
	Full     float64 // a percentage
	Cards    []card
	Hints    []card // those that wait for an option

	problems problems
}

func newPage(h *history) page {
	now := h.read()
	p := page{Time: now.at.UTC().Format("2006-01-02 15:04:05 MST")}
	var urgent, others []notice
	for i, reading := range now.readings {
		then, span := h.earlier(reading, now.at)
		s := newSection(reading, then, span)
		s.ID = fmt.Sprint("cache-", i+1)
		for _, found := range s.problems {
			if n := (notice{found, s.Name, s.ID}); n.Urgent {
				urgent = append(urgent, n)
			} else {
				others = append(others, n)
			}
		}
		p.Caches = append(p.Caches, s)
	}
	p.Problems = slices.Concat(urgent, others)
	return p
}

func newSection(now, then metrics.Reading, span time.Duration) section {
	s := section{Name: now.Name}
	if now.Local != nil {
		local := periodOf(now.Local, then.Local, span)
		if s.describeSize(now.Local); now.Redis == nil && now.Local.Hits+now.Local.Misses > 0 {
			s.HitRatio = percent(now.Local.HitRatio())
		}
		s.problems.checkLoads(local)
		s.problems.checkReads(local)
		if now.Redis == nil {
			s.add(readsCard("Reads", local), loadsCard(local))
		} else {
			redis := periodOf(now.Redis, then.Redis, span)
			s.problems.checkRedis(redis)
			s.add(readsCard("Local reads", local), redisCard(redis), loadsCard(local), invalidationsCard(redis))
		}
		s.add(removalsCard(local))
		s.addSizing(local, now.Redis != nil)
	}
	if now.Queue != nil {
		queue := periodOf(now.Queue, then.Queue, span)
		s.problems.checkQueue(queue)
		s.add(queueCard(queue))
	}
	return s
}

// add leaves out a card that has nothing to say.
func (s *section) add(cards ...card) {
	for _, c := range cards {
		switch {
		case c.Option != "":
			s.Hints = append(s.Hints, c)
		case len(c.Rows) > 0 || c.Lead != "" || c.Note != "":
			s.Cards = append(s.Cards, c)
		}
	}
}

// addSizing suggests an option only to a cache that has it. Every cache that is made from
// winnow.Options keeps a histogram of sweeps, and a byte cache does not.
func (s *section) addSizing(p localPeriod, tiered bool) {
	if p.now.Limit == 0 {
		return
	}
	hasOptions := len(p.now.Sweeps.Buckets) > 0
	if c := curveCard(p); c.Option == "" || hasOptions {
		s.add(c)
	}
	if c := agesCard(p); c.Option == "" || hasOptions && !tiered {
		s.add(c)
	}
}

func (s *section) describeSize(stats *winnow.Stats) {
	entries := counted(stats.Entries, "entry", "entries")
	cost, limit := amount(stats, stats.Cost), amount(stats, stats.Limit)
	switch {
	case stats.Limit == 0:
		s.Size = entries + ", no limit"
		return
	case stats.InBytes:
		s.Size = entries + " in " + cost + " of " + limit
	case stats.Cost == int64(stats.Entries):
		s.Size = entries + " of " + limit
	default:
		s.Size = entries + " at a cost of " + cost + " of " + limit
	}
	s.Limited, s.Full = true, math.Round(100*float64(stats.Cost)/float64(stats.Limit))
}
