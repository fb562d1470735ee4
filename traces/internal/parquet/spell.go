package parquet

import (
	"bytes"
	"encoding/hex"
	"math/big"
	"strconv"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"
)

// A speller appends a value that is not null, as a CSV file would have it.
type speller func(text []byte, v parquet.Value) []byte

const secondsPerDay = 24 * 60 * 60

func spellerOf(t parquet.Type) speller {
	if t.LogicalType() == nil {
		return spellPlain
	}
	switch logical := t.LogicalType().Value.(type) {
	case *format.TimestampType:
		unit := int64(logical.Unit.Value.Duration())
		return func(text []byte, v parquet.Value) []byte {
			perSecond := int64(time.Second) / unit
			return spellTime(text, v.Int64()/perSecond, v.Int64()%perSecond*unit)
		}
	case *format.DateType:
		return func(text []byte, v parquet.Value) []byte {
			return time.Unix(int64(v.Int32())*secondsPerDay, 0).UTC().AppendFormat(text, time.DateOnly)
		}
	case *format.TimeType:
		unit := int64(logical.Unit.Value.Duration())
		return func(text []byte, v parquet.Value) []byte {
			return time.Unix(0, whole(v)*unit).UTC().AppendFormat(text, "15:04:05.999999999")
		}
	case *format.DecimalType:
		return decimalSpeller(int(logical.Scale))
	case *format.IntType:
		if !logical.IsSigned {
			return spellUnsigned
		}
	}
	return spellPlain
}

func spellTime(text []byte, seconds, nanos int64) []byte {
	return time.Unix(seconds, nanos).UTC().AppendFormat(text, time.RFC3339Nano)
}

func whole(v parquet.Value) int64 {
	if v.Kind() == parquet.Int32 {
		return int64(v.Int32())
	}
	return v.Int64()
}

func spellUnsigned(text []byte, v parquet.Value) []byte {
	if v.Kind() == parquet.Int32 {
		return strconv.AppendUint(text, uint64(v.Uint32()), 10)
	}
	return strconv.AppendUint(text, v.Uint64(), 10)
}

func spellPlain(text []byte, v parquet.Value) []byte {
	switch v.Kind() {
	case parquet.Boolean:
		return strconv.AppendBool(text, v.Boolean())
	case parquet.Int32, parquet.Int64:
		return strconv.AppendInt(text, whole(v), 10)
	case parquet.Int96: // Spark's and Hive's time: the nanoseconds of a Julian day
		const unixEpoch = 2440588
		parts := v.Int96()
		return spellTime(text, (int64(parts[2])-unixEpoch)*secondsPerDay, parts.Int64())
	case parquet.Float:
		return strconv.AppendFloat(text, float64(v.Float()), 'f', -1, 32)
	case parquet.Double:
		return strconv.AppendFloat(text, v.Double(), 'f', -1, 64)
	}
	if bytes.IndexByte(v.ByteArray(), 0) >= 0 { // a binary key, such as a hash
		return hex.AppendEncode(append(text, "0x"...), v.ByteArray())
	}
	return append(text, v.ByteArray()...)
}

func decimalSpeller(scale int) speller {
	const maxScale = 76
	scale = min(max(scale, 0), maxScale)
	divisor := new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(scale)), nil)
	return func(text []byte, v parquet.Value) []byte {
		n := new(big.Int)
		if v.Kind() == parquet.Int32 || v.Kind() == parquet.Int64 {
			n.SetInt64(whole(v))
		} else if digits := v.ByteArray(); n.SetBytes(digits).BitLen() == 8*len(digits) && len(digits) > 0 { // two's complement
			n.Sub(n, new(big.Int).Lsh(big.NewInt(1), uint(8*len(digits))))
		}
		return append(text, new(big.Rat).SetFrac(n, divisor).FloatString(scale)...)
	}
}
