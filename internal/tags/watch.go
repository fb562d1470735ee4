package tags

import (
	"maps"
	"slices"
)

type watch struct{ changed map[string]struct{} }

// WatchProviders collects the tags whose providers come or go, until stop is
// called. That returns them in order, and may be called again.
func (x *Index) WatchProviders() (stop func() []string) {
	w := &watch{map[string]struct{}{}}
	x.mu.Lock()
	defer x.mu.Unlock()
	x.watches = append(x.watches, w)
	return func() []string {
		x.mu.Lock()
		x.watches = slices.DeleteFunc(x.watches, func(other *watch) bool { return other == w })
		x.mu.Unlock()
		return slices.Sorted(maps.Keys(w.changed))
	}
}

func (x *Index) tellWatches(provided []string) {
	for _, w := range x.watches {
		for _, tag := range provided {
			w.changed[tag] = struct{}{}
		}
	}
}
