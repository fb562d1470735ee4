// Package keycodec names keys in Redis.
//
// Two keys have the same name exactly if they are ==, in every process and on
// every platform. A key that is a string is its own name. Numbers and booleans
// are written as strconv writes them. The parts of a struct or an array are
// joined by commas, and there a string is preceded by its length and a colon:
//
//	struct{ Tenant string; ID int }{"a,b", 7}  →  3:a,b,7
package keycodec

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"reflect"
	"strconv"
	"unsafe"

	"github.com/winnow/winnow/codec"
)

var errMalformed = errors.New("it is not the name of a key of this type")

// New returns the codec for K, or an error if K has a part that means nothing to
// another process.
func New[K comparable]() (codec.Codec[K], error) {
	t := reflect.TypeFor[K]()
	if err := check(t, t.String()); err != nil {
		return nil, err
	}
	return keys[K]{}, nil
}

func check(t reflect.Type, path string) error {
	switch zero := reflect.Zero(t); {
	case t.Kind() == reflect.Array:
		return check(t.Elem(), path+"[i]")
	case t.Kind() == reflect.Struct:
		for i := range t.NumField() {
			field := t.Field(i)
			if field.Name == "_" {
				continue
			}
			if err := check(field.Type, path+"."+field.Name); err != nil {
				return err
			}
		}
	case t.Kind() != reflect.String && t.Kind() != reflect.Bool && !zero.CanInt() && !zero.CanUint() && !zero.CanFloat():
		return fmt.Errorf("%s is of kind %s, which has no stable encoding", path, t.Kind())
	}
	return nil
}

type keys[K comparable] struct{}

func (keys[K]) Name() string { return "key/1" }

func (keys[K]) Append(dst []byte, key K) ([]byte, error) {
	v := reflect.ValueOf(&key).Elem()
	if v.Kind() == reflect.String {
		return append(dst, v.String()...), nil
	}
	start := len(dst)
	err := eachPart(v, func(part reflect.Value) (err error) {
		if len(dst) > start {
			dst = append(dst, ',')
		}
		dst, err = appendPart(dst, part)
		return err
	})
	return dst, err
}

func (keys[K]) Decode(data []byte) (key K, err error) {
	v := reflect.ValueOf(&key).Elem()
	if v.Kind() == reflect.String {
		v.SetString(string(data))
		return key, nil
	}
	err = eachPart(v, func(part reflect.Value) (err error) {
		// Unexported fields count for ==, and reflect alone will not set them.
		part = reflect.NewAt(part.Type(), unsafe.Pointer(part.UnsafeAddr())).Elem()
		data, err = readPart(data, part)
		return err
	})
	if err != nil || len(data) > 0 {
		return *new(K), errMalformed
	}
	return key, nil
}

// eachPart visits the strings, numbers and booleans that == compares.
func eachPart(v reflect.Value, visit func(reflect.Value) error) (err error) {
	switch v.Kind() {
	case reflect.Array:
		for i := 0; i < v.Len() && err == nil; i++ {
			err = eachPart(v.Index(i), visit)
		}
	case reflect.Struct:
		for i := 0; i < v.NumField() && err == nil; i++ {
			if v.Type().Field(i).Name != "_" {
				err = eachPart(v.Field(i), visit)
			}
		}
	default:
		err = visit(v)
	}
	return err
}

func appendPart(dst []byte, v reflect.Value) ([]byte, error) {
	switch {
	case v.CanInt():
		return strconv.AppendInt(dst, v.Int(), 10), nil
	case v.CanUint():
		return strconv.AppendUint(dst, v.Uint(), 10), nil
	case v.Kind() == reflect.Bool:
		return strconv.AppendBool(dst, v.Bool()), nil
	case v.Kind() == reflect.String:
		return append(append(strconv.AppendInt(dst, int64(v.Len()), 10), ':'), v.String()...), nil
	case math.IsNaN(v.Float()):
		return dst, errors.New("it holds a NaN, so it is not equal to itself")
	case v.Float() == 0:
		return append(dst, '0'), nil // -0 too, which is equal
	}
	return strconv.AppendFloat(dst, v.Float(), 'g', -1, 64), nil
}

// readPart sets v from the start of data, and returns what follows its comma.
func readPart(data []byte, v reflect.Value) (rest []byte, err error) {
	if v.Kind() == reflect.String {
		length, rest, _ := bytes.Cut(data, []byte(":"))
		n, err := strconv.Atoi(string(length))
		if err != nil || n < 0 || n > len(rest) {
			return nil, errMalformed
		}
		v.SetString(string(rest[:n]))
		return bytes.TrimPrefix(rest[n:], []byte(",")), nil
	}
	text, rest, _ := bytes.Cut(data, []byte(","))
	switch {
	case v.CanInt():
		n, err := strconv.ParseInt(string(text), 10, v.Type().Bits())
		v.SetInt(n)
		return rest, err
	case v.CanUint():
		n, err := strconv.ParseUint(string(text), 10, v.Type().Bits())
		v.SetUint(n)
		return rest, err
	case v.CanFloat():
		f, err := strconv.ParseFloat(string(text), 64)
		v.SetFloat(f)
		return rest, err
	}
	b, err := strconv.ParseBool(string(text))
	v.SetBool(b)
	return rest, err
}
