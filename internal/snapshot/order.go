package snapshot

// providersFirst returns items in their order, except that each is preceded by
// those that provide its tags, as far as cycles allow. So no entry is ever
// restored ahead of one whose removal would have to invalidate it.
func providersFirst[T any](items []T, ties func(T) (tags, provides []string)) []T {
	providers := map[string][]int{}
	for i, item := range items {
		_, provides := ties(item)
		for _, tag := range provides {
			providers[tag] = append(providers[tag], i)
		}
	}
	if len(providers) == 0 {
		return items
	}

	// A depth-first search, on a stack of its own since a chain can be very long.
	type visit struct {
		item int
		tags []string // whose providers are still to be placed
	}
	var path []visit
	entered := make([]bool, len(items))
	enter := func(i int) {
		if !entered[i] {
			tags, _ := ties(items[i])
			entered[i], path = true, append(path, visit{i, tags})
		}
	}
	ordered := make([]T, 0, len(items))
	for i := range items {
		for enter(i); len(path) > 0; {
			switch v := &path[len(path)-1]; {
			case len(v.tags) == 0:
				ordered, path = append(ordered, items[v.item]), path[:len(path)-1]
			case len(providers[v.tags[0]]) == 0:
				v.tags = v.tags[1:]
			default:
				waiting := providers[v.tags[0]]
				providers[v.tags[0]] = waiting[1:]
				enter(waiting[0])
			}
		}
	}
	return ordered
}
