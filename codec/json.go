package codec

import "encoding/json"

// JSON returns the codec that uses [encoding/json].
func JSON[T any]() Codec[T] { return jsonCodec[T]{} }

type jsonCodec[T any] struct{}

func (jsonCodec[T]) Name() string { return "json/1" }

func (jsonCodec[T]) Append(dst []byte, v T) ([]byte, error) {
	// Through a pointer, so that a MarshalJSON with a pointer receiver is found.
	data, err := json.Marshal(&v)
	return append(dst, data...), err
}

func (jsonCodec[T]) Decode(data []byte) (T, error) {
	var v T
	err := json.Unmarshal(data, &v)
	return v, err
}
