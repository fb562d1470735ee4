package logs

// This file holds what the logs share whose lines name their own fields.

import (
	"fmt"
	"slices"
	"strings"
)

// These bound the names that are remembered, in case data is used as names.
const (
	maxFields     = 1024
	maxNameLength = 200
)

// nameList holds the names of a log's fields, which match in any case.
type nameList []string

func (l nameList) index(name string) int {
	return slices.IndexFunc(l, func(known string) bool { return strings.EqualFold(known, name) })
}

func (l *nameList) add(name string) {
	if len(*l) < maxFields && l.index(name) < 0 {
		*l = append(*l, name)
	}
}

// cells gathers the fields of a line into a row.
type cells struct {
	names nameList
	needs Needs
	// fieldOf remembers what find returned for each spelling.
	fieldOf map[string]int
	row     Row
	// order holds the first name seen at each place in a line, which spares most lines the map.
	order []placedName
	place int
}

type placedName struct {
	name  string
	field int
}

func newCells(names []string, needs Needs) *cells {
	return &cells{names: names, needs: needs, fieldOf: map[string]int{}, row: make(Row, len(names))}
}

// find returns the field of a name, or -1 if that is unknown or not needed.
func (c *cells) find(name []byte) (int, error) {
	field, seen := c.fieldOf[string(name)]
	if seen {
		return field, nil
	}
	if field = c.names.index(string(name)); field >= 0 && !c.needs.field(field) {
		field = -1
	} else if field < 0 && c.needs.Late != nil {
		if err := c.needs.Late(string(name)); err != nil {
			return -1, err
		}
	}
	if len(c.fieldOf) < 2*maxFields && len(name) <= maxNameLength {
		c.fieldOf[string(name)] = field
	}
	return field, nil
}

// findNext is find for the next name of a line.
func (c *cells) findNext(name []byte) (int, error) {
	const maxPlaces = 256
	place := c.place
	if c.place++; place < len(c.order) && c.order[place].name == string(name) {
		return c.order[place].field, nil
	}
	field, err := c.find(name)
	if err == nil && place == len(c.order) && place < maxPlaces && len(name) <= maxNameLength {
		c.order = append(c.order, placedName{string(name), field})
	}
	return field, err
}

func (c *cells) reset() {
	c.place = 0
	for i := range c.row {
		c.row[i] = c.row[i][:0]
	}
}

// set copies a value into the row. A logger may repeat a name, and then the last value counts.
func (c *cells) set(name, value []byte) error {
	field, err := c.findNext(name)
	if field < 0 {
		return err
	}
	if c.needs.Strict && len(c.row[field]) > 0 {
		return fmt.Errorf("field %.60q appears twice", name)
	}
	c.row[field] = append(c.row[field][:0], value...)
	return nil
}
