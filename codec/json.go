package codec

import (
	"encoding/json"
	"fmt"
	"reflect"

	"github.com/winnow/winnow/internal/exact"
)

// JSON returns the codec that uses [encoding/json]. It suits data that other
// programs read, and types that gain or lose fields between releases.
//
// Append decodes what it has encoded, and fails if anything was lost: an
// unexported field that is set, a string that is not UTF-8, or a type in an
// interface. It accepts what the type itself asks for, through its marshalers
// and the tags "-" and "omitempty".
func JSON[T any]() Codec[T] { return jsonCodec[T]{} }

type jsonCodec[T any] struct{}

func (jsonCodec[T]) Name() string { return "json/1" }

func (c jsonCodec[T]) Append(dst []byte, v T) ([]byte, error) {
	// Through a pointer, so that a MarshalJSON with a pointer receiver is found.
	data, err := json.Marshal(&v)
	if err != nil {
		return dst, err
	}
	back, err := c.Decode(data)
	if err != nil {
		return dst, fmt.Errorf("the JSON of %s cannot be read back: %w", reflect.TypeFor[T](), err)
	}
	if err := exact.SurvivedJSON(reflect.ValueOf(&v).Elem(), reflect.ValueOf(&back).Elem()); err != nil {
		return dst, err
	}
	return append(dst, data...), nil
}

func (jsonCodec[T]) Decode(data []byte) (T, error) {
	var v T
	err := json.Unmarshal(data, &v)
	return v, err
}
