package recording_test

import (
	"bytes"
	"fmt"
	"log"
	"time"

	"github.com/winnow/winnow/internal/observe/recording"
)

func Example() {
	var file bytes.Buffer
	encoder, err := recording.NewEncoder(&file, recording.Header{Fields: recording.Times, SampleRate: 0.25})
	if err != nil {
		log.Fatal(err)
	}
	if err := encoder.Append(recording.Record{Key: 7, Time: time.Second}); err != nil {
		log.Fatal(err)
	}
	if err := encoder.Close(); err != nil {
		log.Fatal(err)
	}

	decoder, err := recording.NewDecoder(&file)
	if err != nil {
		log.Fatal(err)
	}
	records, err := decoder.Next()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(decoder.Header().SampleRate, records[0].Key, records[0].Time)
	// Output: 0.25 7 1s
}
