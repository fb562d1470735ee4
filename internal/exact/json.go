package exact

import (
	"errors"
	"fmt"
	"reflect"
	"strings"
	"sync"
)

var (
	errLostInJSON = errors.New("JSON does not carry this value")
	errUnexported = errors.New(`JSON does not carry an unexported field: export it, tag it json:"-", or use codec.Binary`)
	errNotUTF8    = errors.New("JSON does not carry this string; is it valid UTF-8?")
)

// SurvivedJSON compares a value with what came back from its JSON, and returns
// an error that names the first place where something was lost.
func SurvivedJSON(sent, got reflect.Value) error {
	return within(compare(sent, got), sent.Type().String())
}

func compare(sent, got reflect.Value) error {
	if speaksJSON(sent.Type()) {
		return nil
	}
	switch sent.Kind() {
	case reflect.Struct:
		return compareFields(sent, got)
	case reflect.Pointer, reflect.Interface:
		return compareTargets(sent, got)
	case reflect.Slice, reflect.Array:
		return compareElements(sent, got)
	case reflect.Map:
		return comparePairs(sent, got)
	case reflect.String:
		return unless(sent.String() == got.String(), errNotUTF8)
	case reflect.Func:
		return unless(sent.IsNil(), errLostInJSON)
	default:
		return unless(sent.Equal(got), errLostInJSON)
	}
}

func unless(ok bool, err error) error {
	if ok {
		return nil
	}
	return err
}

var jsonSpeakers sync.Map // from reflect.Type to bool

// speaksJSON reports whether t has its own methods for both directions.
func speaksJSON(t reflect.Type) bool {
	if t.PkgPath() == "" {
		return false
	}
	speaks, known := jsonSpeakers.Load(t)
	if !known {
		speaks = firstOf(textMarshalers, t) != nil
		jsonSpeakers.Store(t, speaks)
	}
	return speaks.(bool)
}

func compareFields(sent, got reflect.Value) error {
	for i := range sent.NumField() {
		f, s, g := sent.Type().Field(i), sent.Field(i), got.Field(i)
		var err error
		switch tag := f.Tag.Get("json"); {
		case tag == "-" || f.Name == "_" || isLock(f.Type):
		case !f.IsExported() && !f.Anonymous:
			err = unless(s.IsZero() || !g.IsZero(), errUnexported) // an UnmarshalJSON may have set it
		case strings.Contains(tag, ",omitempty") && isEmpty(s):
		default:
			err = compare(s, g)
		}
		if err != nil {
			return within(err, "."+f.Name)
		}
	}
	return nil
}

func isEmpty(v reflect.Value) bool {
	return (v.Kind() == reflect.Slice || v.Kind() == reflect.Map) && v.Len() == 0
}

func compareTargets(sent, got reflect.Value) error {
	switch {
	case sent.IsNil():
		return nil
	case got.IsNil():
		return errLostInJSON
	case sent.Elem().Type() != got.Elem().Type():
		return fmt.Errorf("a %s in an interface comes back from JSON as a %s", sent.Elem().Type(), got.Elem().Type())
	}
	return compare(sent.Elem(), got.Elem())
}

func compareElements(sent, got reflect.Value) error {
	if sent.Len() != got.Len() {
		return errLostInJSON
	}
	if sent.Type().Elem() == reflect.TypeFor[byte]() {
		return nil
	}
	for i := range sent.Len() {
		if err := compare(sent.Index(i), got.Index(i)); err != nil {
			return within(err, indexStep(i))
		}
	}
	return nil
}

func comparePairs(sent, got reflect.Value) error {
	if sent.Len() != got.Len() {
		return within(errLostInJSON, keyStep)
	}
	for pair := sent.MapRange(); pair.Next(); {
		var err error
		switch value := got.MapIndex(pair.Key()); {
		case value.IsValid():
			err = within(compare(pair.Value(), value), valueStep)
		case !speaksJSON(sent.Type().Key()):
			err = within(errNotUTF8, keyStep)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
