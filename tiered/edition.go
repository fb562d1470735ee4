package tiered

// After a deploy, Redis holds entries that another build wrote. If the value has gained
// a field since, most codecs would decode them without complaint, and leave it zero.

import (
	"errors"
	"reflect"

	"github.com/cespare/xxhash/v2"

	"github.com/winnow/winnow/codec"
	"github.com/winnow/winnow/tiered/internal/fields"
	"github.com/winnow/winnow/tiered/internal/wire"
)

var (
	errOtherFields  = errors.New("the value had other fields when it was written; if the change is harmless, set ValueVersion")
	errOtherVersion = errors.New("the value was written under another ValueVersion")
)

func (o *Options[K, V]) usesJSON() bool { return o.ValueCodec.Name() == codec.JSON[V]().Name() }

func (o *Options[K, V]) edition() wire.Edition {
	e := wire.Edition{Fields: fields.Hash(reflect.TypeFor[V](), o.usesJSON())}
	if o.ValueVersion != "" {
		e.Version = uint32(xxhash.Sum64String(o.ValueVersion)) | 1
	}
	return e
}

// checkEdition returns an error if a value may have been misread from its data.
func (c *Cache[K, V]) checkEdition(token string, data []byte, value V) error {
	ours := c.redis.Edition
	switch theirs, known := wire.EditionOf(token); {
	case ours.Version != 0:
		if theirs.Version != 0 && theirs.Version != ours.Version {
			return errOtherVersion
		}
	case known:
		if theirs.Fields != ours.Fields {
			return errOtherFields
		}
	case c.options.usesJSON(): // the first release's entries do not say, but JSON shows
		if again, err := c.options.ValueCodec.Append(nil, value); err == nil && !fields.SameInJSON(data, again) {
			return errOtherFields
		}
	}
	return nil
}
