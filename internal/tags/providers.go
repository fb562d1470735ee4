package tags

import (
	"maps"
	"slices"
)

type providerWatch struct{ changed map[string]struct{} }

// WatchProviders collects the tags whose providers come or go, until stop is
// called. That returns them in order, and may be called again.
func (x *Index[P]) WatchProviders() (stop func() []string) {
	w := &providerWatch{map[string]struct{}{}}
	x.mu.Lock()
	defer x.mu.Unlock()
	x.providers = append(x.providers, w)
	return func() []string {
		x.mu.Lock()
		x.providers = slices.DeleteFunc(x.providers, func(other *providerWatch) bool { return other == w })
		x.mu.Unlock()
		return slices.Sorted(maps.Keys(w.changed))
	}
}

func (x *Index[P]) tellWatches(provided []string) {
	for _, w := range x.providers {
		for _, tag := range provided {
			w.changed[tag] = struct{}{}
		}
	}
}
