package winnow

import (
	"github.com/winnow/winnow/internal/entry"
	"github.com/winnow/winnow/internal/observe/curve"
)

// CurvePoint is the hit ratio that a cache would have had with another limit.
type CurvePoint struct {
	Limit    int64   // in entries, or in cost with MaxCost
	HitRatio float64 // from 0 to 1, and 0 before the first read
}

func (c *Cache[K, V]) startCurve() {
	if o := &c.options; o.LiveCurve {
		c.curve = curve.New(curve.Config{
			Limit: o.limit(), ByCost: o.MaxCost > 0, Sliding: o.extendsOnRead(), LRU: o.Policy == LRU, Resampled: c.publishObservers,
		})
	}
}

// tellCurve passes on a use of a sampled key, with its entry if it has one.
func (c *Cache[K, V]) tellCurve(op curve.Op, hash uint32, e *entry.Entry[K, V], loading bool) {
	event := curve.Event{Op: op, Hash: hash, Loading: loading, Deadline: curve.Never}
	if e != nil {
		event.Cost, event.Deadline = e.Cost(), e.Time(entry.Deadline, curve.Never)
	}
	if event.Deadline != curve.Never || c.curve.Timed() {
		event.Now = c.time.recent()
	}
	c.curve.Observe(event)
}

func (c *Cache[K, V]) curvePoints(totals curve.Totals) []CurvePoint {
	if c.curve == nil {
		return nil
	}
	var points []CurvePoint
	for _, p := range c.curve.Points(totals) {
		points = append(points, CurvePoint(p))
	}
	return points
}
