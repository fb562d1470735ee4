package codec_test

import (
	"encoding/json"
	"math"
	"math/big"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/winnow/winnow/codec"
)

type base struct{ ID int }

type document struct {
	base
	Title   string
	Body    []byte
	Labels  map[string][]string `json:"labels,omitempty"`
	Extra   any
	Raw     json.RawMessage `json:",omitempty"`
	Edited  time.Time
	Amount  *big.Int
	Scratch string `json:"-"`
	parsed  *node
}

func TestJSONCarriesOrdinaryValues(t *testing.T) {
	c := codec.JSON[document]()
	for _, d := range []document{{}, {
		base: base{7}, Title: "<naïve>", Body: []byte{0xff}, Labels: map[string][]string{"a": nil, "b": {}},
		Extra: map[string]any{"n": 1.5}, Raw: json.RawMessage(`[1]`), Edited: sample.When, Amount: big.NewInt(5),
	}} {
		assert.Equal(t, d, roundTrip(t, c, d))
	}
	assert.NoError(t, refusal(c, document{Scratch: "x", Labels: map[string][]string{}, Edited: time.Now()}), "what the type asks for")
	assert.NoError(t, refusal(codec.JSON[map[time.Time]int](), map[time.Time]int{time.Now(): 1}))
}

func TestJSONRefusesWhatItWouldLose(t *testing.T) {
	type shadow struct {
		base
		ID string
	}
	c, loop := codec.JSON[document](), &node{}
	loop.Next = loop
	for want, err := range map[string]error{
		"document.parsed: JSON does not carry an unexported field":  refusal(c, document{parsed: &node{}}),
		"document.Title: JSON does not carry this string":           refusal(c, document{Title: "\xff"}),
		"document.Labels[key]: JSON does not carry this string":     refusal(c, document{Labels: map[string][]string{"\xff": nil}}),
		"document.Labels[...][1]: JSON does not carry this string":  refusal(c, document{Labels: map[string][]string{"a": {"", "\xff"}}}),
		"a int in an interface comes back from JSON as a float64":   refusal(c, document{Extra: 1}),
		"a codec_test.base in an interface comes back from JSON as": refusal(c, document{Extra: base{}}),
		"unsupported value: NaN":                                    refusal(c, document{Extra: math.NaN()}),
		"cycle":                                                     refusal(codec.JSON[*node](), loop),
		"shadow.base.ID":                                            refusal(codec.JSON[shadow](), shadow{base: base{1}}),
		"stamped.Note":                                              refusal(codec.JSON[stamped](), stamped{Note: "lost"}),
		"cannot be read back":                                       refusal(codec.JSON[error](), errMute),
	} {
		assert.ErrorContains(t, err, want)
	}
}
