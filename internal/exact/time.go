package exact

import (
	"cmp"
	"reflect"
	"sync"
	"time"
)

// The kinds of zone, as stored. The last is followed by the location's name, and
// its abbreviation and offset at that instant.
const (
	zoneUTC = iota
	zoneLocal
	zoneNamed
)

func writeTime(s *Stream, v reflect.Value) error {
	t := memoryOf[time.Time](v, 1)[0]
	s.putInt(t.Unix())
	s.putUint(uint64(t.Nanosecond()))
	switch t.Location() {
	case time.UTC:
		s.putUint(zoneUTC)
	case time.Local:
		s.putUint(zoneLocal)
	default:
		abbreviation, offset := t.Zone()
		s.putUint(zoneNamed)
		putBytes(s, t.Location().String())
		putBytes(s, abbreviation)
		s.putInt(int64(offset))
	}
	return nil
}

func readTime(s *Stream, v reflect.Value) error {
	seconds, err1 := s.int()
	nanoseconds, err2 := s.uintUpTo(uint64(time.Second - 1))
	zone, err3 := s.uintUpTo(zoneNamed)
	t, err := time.Unix(seconds, int64(nanoseconds)), cmp.Or(err1, err2, err3)
	switch {
	case err != nil:
	case zone == zoneUTC:
		t = t.UTC()
	case zone == zoneNamed:
		t, err = readZone(s, t)
	}
	memoryOf[time.Time](v, 1)[0] = t
	return err
}

// readZone uses the system's rules for the location if they agree with what was
// stored. Otherwise it keeps at least the time of day.
func readZone(s *Stream, t time.Time) (time.Time, error) {
	name, err1 := s.bytes()
	abbreviation, err2 := s.bytes()
	offset, err3 := s.int()
	if err := cmp.Or(err1, err2, err3); err != nil {
		return t, err
	}
	if location := findLocation(name); location != nil {
		if a, o := t.In(location).Zone(); a == string(abbreviation) && int64(o) == offset {
			return t.In(location), nil
		}
	}
	return t.In(time.FixedZone(string(abbreviation), int(offset))), nil
}

// locations saves reading a file for each time. Its bounds are well above the
// number of zones and the length of their names.
var locations struct {
	sync.Mutex
	byName map[string]*time.Location
}

const (
	maxLocations    = 2048
	maxLocationName = 64
)

func findLocation(name []byte) *time.Location {
	if len(name) == 0 || len(name) > maxLocationName {
		return nil
	}
	locations.Lock()
	defer locations.Unlock()
	location, known := locations.byName[string(name)]
	if !known {
		if locations.byName == nil || len(locations.byName) == maxLocations {
			locations.byName = map[string]*time.Location{}
		}
		location, _ = time.LoadLocation(string(name)) // nil if the system lacks it
		locations.byName[string(name)] = location
	}
	return location
}
