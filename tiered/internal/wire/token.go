package wire

import (
	"encoding/binary"
	"encoding/hex"
	"math/rand/v2"
	"strconv"
)

// NewToken returns a word that tells a caller from all others.
func NewToken() string { return strconv.FormatUint(rand.Uint64(), 16) }

// Edition says what type of value an entry was written from. It travels in the entry's
// token, which the first release takes for any other.
type Edition struct {
	Fields  uint32 // a hash of the type's fields
	Version uint32 // a hash of the version that the user gave it, or 0
}

const editionTokenBytes = 16

// NewToken returns a token that bears the edition.
func (e Edition) NewToken() string {
	var token [editionTokenBytes]byte
	binary.BigEndian.PutUint64(token[:], rand.Uint64())
	binary.BigEndian.PutUint32(token[8:], e.Fields)
	binary.BigEndian.PutUint32(token[12:], e.Version)
	return hex.EncodeToString(token[:])
}

// EditionOf returns the edition that a token bears. The first release's bear none.
func EditionOf(token string) (Edition, bool) {
	var raw [editionTokenBytes]byte
	if len(token) != 2*len(raw) {
		return Edition{}, false
	}
	_, err := hex.Decode(raw[:], []byte(token))
	return Edition{binary.BigEndian.Uint32(raw[8:]), binary.BigEndian.Uint32(raw[12:])}, err == nil
}
