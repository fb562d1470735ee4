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
	seen   map[reflect.Type]int // numbers those being described, and those that lead to a cycle
	refs   int                  // how often such a number has been written
}

func (d *describer) describe(t reflect.Type) {
	switch kind := t.Kind(); kind {
	case reflect.Pointer, reflect.Slice, reflect.Array, reflect.Map, reflect.Struct:
		if n, ok := d.seen[t]; ok {
			fmt.Fprintf(&d.text, "#%d;", n)
			d.refs++
			return
		}
		refs := d.refs
		d.seen[t] = len(d.seen)
		if d.describeParts(t); d.refs == refs {
			delete(d.seen, t) // to be spelled out each time, as an equal type of another name is
		}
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
	if d.asJSON {
		return jsonFields(t)
	}
	for i := range t.NumField() {
		if f := t.Field(i); f.IsExported() || f.Anonymous {
			fields = append(fields, field{f.Name + " " + string(f.Tag), f.Type})
		}
	}
	return fields
}

// jsonFields returns a struct's fields in the order of their names. Those of an
// embedded struct count as its own, unless a shallower one has the same name.
func jsonFields(t reflect.Type) (fields []field) {
	depthOf, visited := make(map[string]int), make(map[reflect.Type]int)
	for depth, level := 0, []reflect.Type{t}; len(level) > 0; depth++ {
		var next []reflect.Type
		for _, t := range level {
			if hidden(visited, t, depth) {
				continue
			}
			for i := range t.NumField() {
				f := t.Field(i)
				tag := f.Tag.Get("json")
				name, options, _ := strings.Cut(tag, ",")
				switch embedded := embeddedStruct(f); {
				case tag == "-", embedded == nil && !f.IsExported():
				case embedded != nil && name == "":
					next = append(next, embedded)
				case !hidden(depthOf, cmp.Or(name, f.Name), depth):
					if name = cmp.Or(name, f.Name); slices.Contains(strings.Split(options, ","), "string") {
						name += ",string"
					}
					fields = append(fields, field{name, f.Type})
				}
			}
		}
		level = next
	}
	slices.SortStableFunc(fields, func(a, b field) int { return cmp.Compare(a.label, b.label) })
	return fields
}

// hidden reports whether key was met at a lesser depth, and otherwise notes this one.
func hidden[K comparable](depths map[K]int, key K, depth int) bool {
	if first, ok := depths[key]; ok {
		return first < depth
	}
	depths[key] = depth
	return false
}

// embeddedStruct returns the struct that f embeds, by value or by pointer, or nil.
func embeddedStruct(f reflect.StructField) reflect.Type {
	t := f.Type
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	if !f.Anonymous || t.Kind() != reflect.Struct {
		return nil
	}
	return t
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
