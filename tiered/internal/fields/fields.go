// Package fields notices that a value's type has changed between two builds.
package fields

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/cespare/xxhash/v2"
)

// Hash returns a hash of a type's exported fields at every depth: their names, tags,
// order and kinds. The names of types do not count, so one may be renamed or moved.
//
// With asJSON, only what [encoding/json] looks at counts: the names that it gives
// the fields, in any order, and their kinds.
//
// Stored entries bear the result, so it must not change for a given type.
func Hash(t reflect.Type, asJSON bool) uint32 {
	d := describer{asJSON: asJSON, seen: make(map[reflect.Type]int)}
	d.describe(t)
	return uint32(xxhash.Sum64String(d.text.String()))
}

type describer struct {
	asJSON bool
	text   strings.Builder
	seen   map[reflect.Type]int // numbered, so that each is described once
}

func (d *describer) describe(t reflect.Type) {
	switch kind := t.Kind(); kind {
	case reflect.Pointer, reflect.Slice, reflect.Array, reflect.Map, reflect.Struct:
		if n, ok := d.seen[t]; ok && t.Name() != "" {
			fmt.Fprintf(&d.text, "#%d;", n)
			return
		} else if t.Name() != "" {
			d.seen[t] = len(d.seen)
		}
		d.describeParts(t)
	default:
		fmt.Fprintf(&d.text, "%s;", kind)
	}
}

func (d *describer) describeParts(t reflect.Type) {
	fmt.Fprintf(&d.text, "%s{", t.Kind())
	defer d.text.WriteString("}")
	switch t.Kind() {
	case reflect.Struct:
		for _, f := range d.fieldsOf(t) {
			fmt.Fprintf(&d.text, "%q", f.label)
			d.describe(f.of)
		}
		return
	case reflect.Map:
		d.describe(t.Key())
	case reflect.Array:
		fmt.Fprint(&d.text, t.Len())
	}
	d.describe(t.Elem())
}

type field struct {
	label string
	of    reflect.Type
}

func (d *describer) fieldsOf(t reflect.Type) (fields []field) {
	for i := range t.NumField() {
		f := t.Field(i)
		tag := f.Tag.Get("json")
		name, options, _ := strings.Cut(tag, ",")
		switch {
		case !f.IsExported() && !f.Anonymous, d.asJSON && tag == "-":
			continue
		case !d.asJSON:
			name = f.Name + " " + string(f.Tag)
		case !f.Anonymous: // an embedded field's own name is not written
			name = cmp.Or(name, f.Name)
		}
		if slices.Contains(strings.Split(options, ","), "string") {
			name += ",string"
		}
		fields = append(fields, field{name, f.Type})
	}
	if d.asJSON {
		slices.SortStableFunc(fields, func(a, b field) int { return cmp.Compare(a.label, b.label) })
	}
	return fields
}

// SameInJSON reports whether two JSON texts name the same fields, whatever their values.
func SameInJSON(a, b []byte) bool {
	var x, y any
	return bytes.Equal(a, b) || json.Unmarshal(a, &x) == nil && json.Unmarshal(b, &y) == nil && sameNames(x, y)
}

func sameNames(x, y any) bool {
	switch x := x.(type) {
	case map[string]any:
		y, ok := y.(map[string]any)
		return ok && maps.EqualFunc(x, y, sameNames)
	case []any:
		y, ok := y.([]any)
		return ok && slices.EqualFunc(x, y, sameNames)
	}
	_, isObject := y.(map[string]any)
	return !isObject
}
