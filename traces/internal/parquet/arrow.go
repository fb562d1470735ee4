package parquet

// Parquet has no type for a length of time. Arrow, which pandas and Polars write with, stores a plain
// number, and keeps the unit in a schema of its own in the footer. That schema is a FlatBuffer, and this
// file reads the little of it that is needed.

import (
	"encoding/base64"
	"encoding/binary"
	"time"
)

// The numbers of fields and types in Arrow's Message.fbs and Schema.fbs.
const (
	messageHeader = 2
	schemaFields  = 1
	fieldName     = 0
	fieldTypeTag  = 2
	fieldType     = 3
	durationUnit  = 0
	durationTag   = 18
)

// flat is a place in a FlatBuffer. Its methods panic if the buffer is damaged.
type flat struct {
	data []byte
	at   int
}

func (f flat) skip(n int) flat { return flat{f.data, f.at + n} }
func (f flat) short() int      { return int(binary.LittleEndian.Uint16(f.data[f.at:])) }
func (f flat) long() int       { return int(int32(binary.LittleEndian.Uint32(f.data[f.at:]))) }
func (f flat) follow() flat    { return f.skip(f.long()) }

// field returns the place of a table's field, unless that has its default value.
func (f flat) field(n int) (_ flat, present bool) {
	offsets, entry := f.skip(-f.long()), 4+2*n
	if entry >= offsets.short() || offsets.skip(entry).short() == 0 {
		return flat{}, false
	}
	return f.skip(offsets.skip(entry).short()), true
}

func (f flat) child(n int) flat {
	place, _ := f.field(n)
	return place.follow()
}

// durationUnits returns the units of the top-level columns that hold lengths of time.
func durationUnits(encodedSchema string) (units map[string]time.Duration) {
	data, err := base64.StdEncoding.DecodeString(encodedSchema)
	if err != nil || len(data) == 0 {
		return nil
	}
	defer catch(&err) // the file can be read without its schema
	units = map[string]time.Duration{}
	const frame = 8 // a marker and the length
	fields := flat{data, frame}.follow().child(messageHeader).child(schemaFields)
	for i := range fields.long() {
		field := fields.skip(4 + 4*i).follow()
		if tag, present := field.field(fieldTypeTag); !present || data[tag.at] != durationTag {
			continue
		}
		unit := time.Millisecond
		if place, present := field.child(fieldType).field(durationUnit); present {
			unit = []time.Duration{time.Second, time.Millisecond, time.Microsecond, time.Nanosecond}[place.short()]
		}
		name := field.child(fieldName)
		units[string(data[name.at+4:][:name.long()])] = unit
	}
	return units
}
