package traces

// This file applies [Options.Where].

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/winnow/winnow/traces/internal/logs"
)

const errFiltered = logs.NoRequest("filtered")

type condition struct {
	column string
	holds  func(cell []byte) bool
}

var conditionParts = regexp.MustCompile(`(?s)^\s*([^=!~<>]+?)\s*(!=|!~|<=|>=|==|[=~<>])\s*(.*?)\s*$`)

func parseWhere(where string) ([]condition, error) {
	if where == "" {
		return nil, nil
	}
	var conditions []condition
	for text := range strings.SplitSeq(where, " && ") {
		m := conditionParts.FindStringSubmatch(text)
		if m == nil {
			return nil, fmt.Errorf("the condition %q is not like status=200, status<400 or url~^/api", text)
		}
		holds, err := comparison(m[2], m[3])
		if err != nil {
			return nil, fmt.Errorf("the condition %q: %w", text, err)
		}
		conditions = append(conditions, condition{m[1], holds})
	}
	return conditions, nil
}

func comparison(operator, value string) (func(cell []byte) bool, error) {
	wanted := operator[0] != '!'
	switch operator {
	case "=", "==", "!=":
		return func(cell []byte) bool { return (string(cell) == value) == wanted }, nil
	case "~", "!~":
		pattern, err := regexp.Compile(value)
		return func(cell []byte) bool { return pattern.Match(cell) == wanted }, err
	}
	bound, err := strconv.ParseFloat(value, 64)
	if err != nil {
		return nil, fmt.Errorf("%q is not a number", value)
	}
	below, orEqual := operator[0] == '<', len(operator) == 2
	return func(cell []byte) bool {
		n, err := strconv.ParseFloat(string(cell), 64)
		return err == nil && (n == bound && orEqual || n < bound && below || n > bound && !below)
	}, nil
}

func (r *rowReader) addFilter(where string) error {
	conditions, err := parseWhere(where)
	for _, c := range conditions {
		i, err := chosenColumn(r.headers, c.column)
		if err != nil {
			return fmt.Errorf("Options.Where: %w", err)
		}
		r.use(i)
		holds := func(cells [][]byte) bool { return c.holds(trim(cellAt(cells, i))) }
		r.narrowSample(holds)
		r.steps = slices.Insert(r.steps, 0, func(cells [][]byte, _ *row) error {
			if !holds(cells) {
				return errFiltered
			}
			return nil
		})
	}
	return err
}
