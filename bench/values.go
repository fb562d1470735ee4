package main

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"time"
)

// These are values as services cache them. Each call makes a new one, which shares no memory.

func text(i, length int) string { return strings.Repeat(string(rune('a'+i%26)), length) }

func stringValue(i int) string { return text(i, 20+i*7919%200) }

func bytesValue(i int) []byte { return make([]byte, 100+i*7919%4000) }

type order struct {
	ID       int
	Placed   time.Time
	Customer *customer
	Lines    []orderLine
	Labels   map[string]string
}

type customer struct {
	name, email string
	visits      map[int]time.Duration
}

type orderLine struct {
	SKU   string
	Count int
}

func orderValue(i int) *order {
	o := &order{ID: i, Placed: time.Now(), Labels: map[string]string{}}
	o.Customer = &customer{text(i, 12), text(i, 25), map[int]time.Duration{}}
	for n := range 1 + i%12 {
		o.Lines = append(o.Lines, orderLine{text(n, 14), n})
		o.Labels[text(n, 10)] = text(i, 30)
		o.Customer.visits[n] = time.Second
	}
	return o
}

func jsonValue(i int) (value any) {
	const format = `{"id": %d, "name": "customer %[1]d", "active": true, "scores": [%s1.5],
		"address": {"street": "%[1]d Long Street", "zip": "12345"}, "note": %[3]q}`
	document := fmt.Appendf(nil, format, i, strings.Repeat(strconv.Itoa(i)+",", i%10), text(i, i%100))
	if err := json.Unmarshal(document, &value); err != nil {
		panic(err)
	}
	return value
}

// profile has ten fields.
type profile struct {
	ID                int64
	Name, Email, City string
	Created           time.Time
	Score             float64
	Active            bool
	Roles             []string
	Avatar            []byte
	Settings          map[string]string
}

func profileValue(i int, withMap bool) profile {
	p := profile{
		ID: int64(i), Name: text(i, 8+i%16), Email: text(i, 25), City: text(i, 9), Created: time.Now(),
		Roles: []string{text(i, 5), text(i, 6)}, Avatar: make([]byte, 64),
	}
	if withMap {
		p.Settings = map[string]string{text(0, 5): text(i, 4), text(1, 8): text(i, 2), text(2, 6): text(i, 12)}
	}
	return p
}

// profileCost is what a user would write.
func profileCost(_ uint64, p profile) int64 {
	bytes := len(p.Name) + len(p.Email) + len(p.City) + len(p.Avatar)
	for _, role := range p.Roles {
		bytes += 16 + len(role)
	}
	for key, value := range p.Settings {
		bytes += 32 + len(key) + len(value)
	}
	return int64(bytes)
}

// modelledSizes follow a log-normal law with a median of 1,000. A key picks one by its low bits.
var modelledSizes = func() (sizes [1 << 12]uint32) {
	random := rand.New(rand.NewPCG(1, 2))
	for i := range sizes {
		sizes[i] = uint32(1 + 1000*math.Exp(1.5*random.NormFloat64()))
	}
	return sizes
}()

func modelledSize(key uint64) uint32 { return modelledSizes[key%uint64(len(modelledSizes))] }
