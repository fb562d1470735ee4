package stampede

import (
	"context"
	"math"
	"math/rand/v2"
	"time"

	"github.com/winnow/winnow/traces"
)

// eachRequest plays Zipf keys as a Poisson process.
func eachRequest(ctx context.Context, config Config, visit func(at time.Duration, key uint64)) error {
	keys, err := traces.Zipf(math.MaxInt64, int64(config.Keys), config.Skew, config.Seed)
	if err != nil {
		return err
	}
	defer keys.Close()
	gaps := rand.New(rand.NewPCG(config.Seed, 1))
	batch := make([]traces.Request, 1024)
	for at := time.Duration(0); ctx.Err() == nil; {
		n, err := keys.Read(batch)
		if err != nil {
			return err
		}
		for _, request := range batch[:n] {
			at += time.Duration(math.Round(gaps.ExpFloat64() * float64(time.Second) / float64(config.Rate)))
			if at >= config.Duration {
				return nil
			}
			visit(at, request.Key)
		}
	}
	return ctx.Err()
}
