// Package winnowexpvar exports the statistics of caches through package expvar.
package winnowexpvar

import (
	"expvar"

	"github.com/winnow/winnow/metrics"
	"github.com/winnow/winnow/metrics/internal/catalog"
)

// NewVar returns a variable to give [expvar.Publish]. Its value is nested by
// cache, by tier and by the metric's Prometheus name.
func NewVar(caches *metrics.Registry) expvar.Var { return variable{caches} }

type variable struct{ caches *metrics.Registry }

func (v variable) String() string { return string(catalog.JSON(v.caches.Read())) }
