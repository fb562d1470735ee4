package main

import (
	"context"
	"fmt"
	"math"
	"runtime"
	"runtime/pprof"
	"slices"
)

// results holds each contender's outcome in every round. A figure about a
// contender that did not run is NaN, which tables leave blank.
type results[C comparable, T any] map[C][]T

// compare runs a trial for each contender in every round. Contenders take turns
// and a different one leads each round, so that a slow spell of the machine
// falls on all. A trial opens and closes its own cache: no other is then alive
// for the collector to mark, and each round draws new hash seeds.
func compare[C comparable, T any](rounds int, contenders []C, trial func(context.Context, C) T) results[C, T] {
	r := results[C, T]{}
	for round := range rounds {
		for turn := range contenders {
			c := contenders[(round+turn)%len(contenders)]
			runtime.GC()
			pprof.Do(context.Background(), pprof.Labels("trial", fmt.Sprint(c)), func(ctx context.Context) {
				r[c] = append(r[c], trial(ctx, c))
			})
		}
	}
	return r
}

// series is a comparison repeated at each number of goroutines.
type series[C comparable, T any] []results[C, T]

func compareEach[C comparable, T any](s settings, contenders []C, trial func(ctx context.Context, c C, goroutines int) T) series[C, T] {
	var all series[C, T]
	for _, n := range s.goroutines {
		all = append(all, compare(s.rounds, contenders, func(ctx context.Context, c C) T { return trial(ctx, c, n) }))
	}
	return all
}

func (r results[C, T]) figures(c C, figure func(T) float64) []float64 { return mapTo(r[c], figure) }

func (r results[C, T]) median(c C, figure func(T) float64) float64 {
	return median(r.figures(c, figure))
}

// ratio divides within each round, where both met the same noise, and returns
// the median.
func (r results[C, T]) ratio(c, base C, figure func(T) float64) float64 {
	return median(r.roundRatios(c, base, figure))
}

func (r results[C, T]) roundRatios(c, base C, figure func(T) float64) (ratios []float64) {
	for i := range min(len(r[c]), len(r[base])) {
		ratios = append(ratios, figure(r[c][i])/figure(r[base][i]))
	}
	return ratios
}

func (s series[C, T]) medians(c C, figure func(T) float64) []float64 {
	return mapTo(s, func(r results[C, T]) float64 { return r.median(c, figure) })
}

func (s series[C, T]) anyTrial(is func(T) bool) bool {
	for _, r := range s {
		for _, trials := range r {
			if slices.ContainsFunc(trials, is) {
				return true
			}
		}
	}
	return false
}

func median(figures []float64) float64 {
	n := len(figures)
	if n == 0 {
		return math.NaN()
	}
	sorted := slices.Sorted(slices.Values(figures))
	return (sorted[(n-1)/2] + sorted[n/2]) / 2
}

func mean(figures []float64) (sum float64) {
	for _, figure := range figures {
		sum += figure
	}
	return sum / float64(len(figures))
}

func mapTo[T, U any](in []T, f func(T) U) []U {
	out := make([]U, len(in))
	for i, v := range in {
		out[i] = f(v)
	}
	return out
}
