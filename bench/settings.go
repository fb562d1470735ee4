package main

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
)

// settings says what to measure, and for how long.
type settings struct {
	workloads  []string
	caches     []string
	goroutines []int
	rounds     int
	duration   time.Duration // of one trial
}

func (s *settings) bind(flags *flag.FlagSet) {
	flags.Func("workloads", "comma-separated `names` of workloads", func(v string) error {
		s.workloads = split(v)
		return nil
	})
	flags.Func("caches", "comma-separated `names` of caches; ratios need "+baseline, func(v string) error {
		s.caches = split(v)
		return nil
	})
	flags.Func("goroutines", "comma-separated `counts` of goroutines", func(v string) error {
		s.goroutines = nil
		for _, field := range split(v) {
			n, err := parseCount(field)
			if err != nil {
				return err
			}
			s.goroutines = append(s.goroutines, n)
		}
		return nil
	})
	flags.Func("rounds", "`number` of trials behind each median", func(v string) (err error) {
		s.rounds, err = parseCount(v)
		return err
	})
	flags.Func("duration", "`time` that each trial runs, such as 200ms", func(v string) (err error) {
		if s.duration, err = time.ParseDuration(v); err == nil && s.duration <= 0 {
			return errors.New("must be above zero")
		}
		return err
	})
}

// within fills in what no flag has set, and refuses what sec does not have.
func (s settings) within(sec section) (settings, error) {
	d := sec.defaults
	return settings{
			workloads:  listOr(s.workloads, d.workloads),
			caches:     listOr(s.caches, d.caches),
			goroutines: listOr(s.goroutines, d.goroutines),
			rounds:     cmp.Or(s.rounds, d.rounds),
			duration:   cmp.Or(s.duration, d.duration),
		}, errors.Join(
			checkNames(sec.name+" workload", s.workloads, d.workloads),
			checkNames(sec.name+" cache", s.caches, slices.Concat(d.caches, sec.moreCaches)),
		)
}

func (s settings) wants(workload string) bool { return slices.Contains(s.workloads, workload) }

// goroutineNote says what the figures within one cell stand for.
func (s settings) goroutineNote() string {
	counts := make([]string, len(s.goroutines))
	for i, n := range s.goroutines {
		counts[i] = strconv.Itoa(n)
	}
	return "Goroutines: " + strings.Join(counts, ", ") + "."
}

func checkNames(kind string, names, known []string) error {
	for i, name := range names {
		if !slices.Contains(known, name) {
			return fmt.Errorf("unknown %s %q: choose from %s", kind, name, strings.Join(known, ", "))
		}
		if slices.Contains(names[:i], name) {
			return fmt.Errorf("%s %q is named twice", kind, name)
		}
	}
	return nil
}

func split(list string) []string { return strings.Split(strings.ReplaceAll(list, " ", ""), ",") }

func parseCount(s string) (int, error) {
	n, err := strconv.Atoi(s)
	if err != nil || n < 1 {
		return 0, fmt.Errorf("%q is not a whole number above zero", s)
	}
	return n, nil
}

func listOr[T any](list, fallback []T) []T {
	if list == nil {
		return fallback
	}
	return list
}
