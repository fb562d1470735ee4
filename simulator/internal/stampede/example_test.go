package stampede_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/winnow/winnow/simulator/internal/stampede"
)

func Example() {
	config := stampede.Default()
	config.Keys, config.TTL, config.Duration = 1, 5*time.Second, 6*time.Second
	for _, protection := range []stampede.Protection{stampede.None, stampede.Shared, stampede.Refresh} {
		result, err := stampede.Run(context.Background(), config, protection)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%s: %d to the origin, %d waited\n", protection, result.Total.Calls, result.Total.Waited)
	}
	// Output:
	// none: 400 to the origin, 400 waited
	// shared: 1 to the origin, 400 waited
	// refresh: 1 to the origin, 0 waited
}
