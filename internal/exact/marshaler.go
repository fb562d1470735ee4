package exact

import (
	"bytes"
	"encoding"
	"encoding/json"
	"reflect"
)

// marshaler is a pair of methods with which a type can encode itself.
type marshaler struct {
	name      string
	out, in   reflect.Type
	marshal   func(pointer reflect.Value) ([]byte, error)
	unmarshal func(pointer reflect.Value, data []byte) error
}

func pair[Out, In any](name string, marshal func(Out) ([]byte, error), unmarshal func(In, []byte) error) *marshaler {
	return &marshaler{
		name: name, out: reflect.TypeFor[Out](), in: reflect.TypeFor[In](),
		marshal:   func(p reflect.Value) ([]byte, error) { return marshal(p.Interface().(Out)) },
		unmarshal: func(p reflect.Value, data []byte) error { return unmarshal(p.Interface().(In), data) },
	}
}

// These spare the import of encoding/gob.
type (
	gobEncoder interface{ GobEncode() ([]byte, error) }
	gobDecoder interface{ GobDecode([]byte) error }
)

var (
	storageMarshalers = []*marshaler{
		pair("binary", encoding.BinaryMarshaler.MarshalBinary, encoding.BinaryUnmarshaler.UnmarshalBinary),
		pair("gob", gobEncoder.GobEncode, gobDecoder.GobDecode),
	}
	// These are often written for display, and round, redact or leave out.
	textMarshalers = []*marshaler{
		pair("text", encoding.TextMarshaler.MarshalText, encoding.TextUnmarshaler.UnmarshalText),
		pair("json", json.Marshaler.MarshalJSON, json.Unmarshaler.UnmarshalJSON),
	}
)

// marshalerOf returns the methods that encode t, or nil if its parts do.
func marshalerOf(t reflect.Type) *marshaler {
	if isTime(t) {
		return nil // its own methods lose the zone
	}
	if m := firstOf(storageMarshalers, t); m != nil {
		return m
	}
	if m := firstOf(textMarshalers, t); m != nil && mayBeRefused(t, map[reflect.Type]bool{}) {
		return m
	}
	return nil
}

func firstOf(marshalers []*marshaler, t reflect.Type) *marshaler {
	for _, m := range marshalers {
		if p := reflect.PointerTo(t); p.Implements(m.out) && p.Implements(m.in) && !m.mayBePromoted(t) {
			return m
		}
	}
	return nil
}

// mayBePromoted reports whether t may have the methods from a field that it
// embeds. They would then skip its other fields, or run on a nil pointer.
func (m *marshaler) mayBePromoted(t reflect.Type) bool {
	if t.Kind() != reflect.Struct {
		return false
	}
	for i := range t.NumField() {
		f := t.Field(i)
		if f.Anonymous && (f.Type.Implements(m.out) || reflect.PointerTo(f.Type).Implements(m.out)) {
			return true
		}
	}
	return false
}

func (m *marshaler) coder() coder {
	return coder{
		write: func(s *Stream, v reflect.Value) error {
			data, err := m.marshal(v.Addr())
			putBytes(s, data)
			return err
		},
		read: func(s *Stream, v reflect.Value) error {
			data, err := s.bytes()
			if err != nil {
				return err
			}
			// Methods that keep their argument are a common slip, and v may be reused.
			fresh := reflect.New(v.Type())
			err = m.unmarshal(fresh, bytes.Clone(data))
			v.Set(fresh.Elem())
			return err
		},
	}
}
