package parquet_test

import (
	"bytes"
	"fmt"
	"log"

	parquetgo "github.com/parquet-go/parquet-go"

	"github.com/winnow/winnow/traces/internal/parquet"
)

func Example() {
	type row struct {
		Key  string
		Size int32
	}
	var data bytes.Buffer
	if err := parquetgo.Write(&data, []row{{"a", 512}}); err != nil {
		log.Fatal(err)
	}
	file, err := parquet.Open(bytes.NewReader(data.Bytes()), int64(data.Len()))
	if err != nil {
		log.Fatal(err)
	}
	cells, err := file.Rows([]bool{true, true}).Next()
	fmt.Printf("%s %s %v\n", file.Names, cells, err)
	// Output: [Key Size] [a 512] <nil>
}
