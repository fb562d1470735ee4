package simulator

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// maxVariants bounds a sweep, as its size is the product of its parameters' values.
const maxVariants = 1000

// Select picks policies from those available, by specs such as "lru" or "s3fifo:small=0.05".
// Colons separate parameters, and slashes separate the values of a sweep: "2q:in=0.1/0.2:out=0.5/1"
// gives four policies, each named for its own values. The spec "all" gives every policy.
func Select(available []Definition, specs ...string) ([]Definition, error) {
	var selected []Definition
	for _, spec := range specs {
		variants, err := expand(available, strings.TrimSpace(spec))
		if err != nil {
			return nil, fmt.Errorf("policy %q: %w", spec, err)
		}
		for _, v := range variants {
			if !slices.ContainsFunc(selected, func(d Definition) bool { return d.Name == v.Name }) {
				selected = append(selected, v)
			}
		}
	}
	return selected, nil
}

func expand(available []Definition, spec string) ([]Definition, error) {
	if spec == "all" {
		return available, nil
	}
	settings := strings.Split(spec, ":")
	i, err := lookUp(available, settings[0], "policy", func(d Definition) string { return d.Name })
	if err != nil {
		return nil, err
	}
	variants := available[i : i+1]
	var seen []int
	for _, setting := range settings[1:] {
		name, values, ok := strings.Cut(setting, "=")
		if !ok {
			return nil, fmt.Errorf("%q is not of the form name=value", setting)
		}
		param, err := lookUp(available[i].Params, name, "parameter", func(p Param) string { return p.Name })
		if err != nil {
			return nil, err
		}
		if slices.Contains(seen, param) {
			return nil, fmt.Errorf("%s is set twice; sweep it as %[1]s=a/b", name)
		}
		seen = append(seen, param)
		if variants, err = vary(variants, param, strings.Split(values, "/")); err != nil {
			return nil, err
		}
	}
	return variants, nil
}

func lookUp[T any](list []T, name, kind string, nameOf func(T) string) (int, error) {
	names := make([]string, len(list))
	for i, item := range list {
		if names[i] = nameOf(item); strings.EqualFold(names[i], name) {
			return i, nil
		}
	}
	if len(list) == 0 {
		return 0, fmt.Errorf("there is no %s to choose", kind)
	}
	return 0, fmt.Errorf("no %s is named %q; choose from %s", kind, name, strings.Join(names, ", "))
}

func vary(bases []Definition, param int, values []string) ([]Definition, error) {
	if len(bases)*len(values) > maxVariants {
		return nil, fmt.Errorf("the sweep has more than %d variants", maxVariants)
	}
	var variants []Definition
	for _, base := range bases {
		for _, text := range values {
			d := base
			d.Params = slices.Clone(base.Params)
			p := &d.Params[param]
			if err := p.set(text); err != nil {
				return nil, fmt.Errorf("%s=%s: %w", p.Name, text, err)
			}
			d.Name += ":" + p.String()
			variants = append(variants, d)
		}
	}
	return variants, nil
}

func (p *Param) set(text string) error {
	if p.Switch {
		switch strings.ToLower(text) {
		case "on", "true", "1":
			p.Value = 1
		case "off", "false", "0":
			p.Value = 0
		default:
			return errors.New("must be on or off")
		}
		return nil
	}
	value, err := strconv.ParseFloat(text, 64)
	if inRange := value >= p.Min && value <= p.Max; err != nil || !inRange {
		return fmt.Errorf("must be a number from %g to %g", p.Min, p.Max)
	}
	p.Value = value
	return nil
}

// String returns the setting as [Select] takes it, such as "window=0.01".
func (p Param) String() string {
	switch {
	case !p.Switch:
		return p.Name + "=" + strconv.FormatFloat(p.Value, 'f', -1, 64)
	case p.Value == 0:
		return p.Name + "=off"
	default:
		return p.Name + "=on"
	}
}
