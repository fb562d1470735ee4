package traces

import (
	"strconv"
	"time"
)

// Op is what a request asks of the cache.
type Op uint8

// The operations. A trace that does not tell them apart holds only Gets.
const (
	Get Op = iota
	Set
	Delete
)

// String returns "get", "set" or "delete".
func (o Op) String() string {
	switch o {
	case Get:
		return "get"
	case Set:
		return "set"
	case Delete:
		return "delete"
	}
	return "Op(" + strconv.Itoa(int(o)) + ")"
}

// Request is one access to a cache. A field that the trace does not carry is zero.
type Request struct {
	// Key is the value of a key that is an unsigned decimal number, and the xxHash of any other.
	Key uint64
	// Size is the object's size in bytes. It is zero where the trace does not know it, as for a
	// Get that missed when it was recorded.
	Size uint32
	Op   Op
	// NoFill marks a Get that stores nothing if it misses. Any other Get stands for a read and, if
	// that misses, the write that fills it. Only a trace with writes has such reads.
	NoFill bool
	// Uncounted marks a Get that is left out of the hit ratio, such as one of a warm-up. Only a trace
	// with writes has such reads.
	Uncounted bool
	// LiveHit marks a Get that hit in the cache that recorded the trace. See [Info.Live].
	LiveHit bool
	// Time is on the trace's own clock, which need not start at zero; dates count from the Unix
	// epoch. Real traces are not always sorted, so it can step back.
	Time time.Duration
	// TTL is how long the object may be kept. Zero means no limit.
	TTL time.Duration
	// LoadTime is how long the origin takes to produce the object. Zero means that it is unknown.
	LoadTime time.Duration
}

// Info describes a trace.
type Info struct {
	// Name is the name of the file, stream or workload. Several files are joined by "+", and
	// more than three are cut short, as in "monday.csv+6 more".
	Name string
	// Format is one of [Formats], or empty for a generated trace.
	Format string
	// Sizes, Times, TTLs and LoadTimes say which fields of a [Request] the trace fills in, and Writes whether
	// it can hold operations other than [Get].
	Sizes, Times, Writes, TTLs, LoadTimes bool
	// SampleRate is the share of all keys that was recorded, and 1 for a whole trace. A cache of
	// size n behaves like one of size n*SampleRate on the sample.
	SampleRate float64
	// Live is the cache that recorded the trace. It is zero if there was none, or the file does not say.
	Live LiveCache
}

// LiveCache describes a cache as it was when its recording began.
type LiveCache struct {
	// Policy is the simulator's name for the cache's policy: "winnow" or "lru".
	Policy string
	// Limit is in entries, or with ByCost in the unit of [Request.Size]. Zero means no limit.
	Limit  int64
	ByCost bool
	// InBytes says that the limit and the sizes are real memory, as under MaxBytes. It implies ByCost.
	InBytes bool
	// Minimize is what the cache was set to save, as the simulator names it: "bytes" or "time". It is
	// empty for the default, misses.
	Minimize string
	// Entries is how many the cache held.
	Entries int64
}

// keep returns r without the fields that the trace does not carry.
func (i *Info) keep(r Request) Request {
	if !i.Sizes {
		r.Size = 0
	}
	if !i.Times {
		r.Time = 0
	}
	if !i.Writes {
		r.Op = Get
	}
	if !i.Writes || r.Op != Get {
		r.NoFill, r.Uncounted = false, false
	}
	if i.Live.Policy == "" || r.Op != Get {
		r.LiveHit = false
	}
	if !i.TTLs {
		r.TTL = 0
	}
	if !i.LoadTimes {
		r.LoadTime = 0
	}
	return r
}
