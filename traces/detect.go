package traces

import (
	"fmt"
	"strings"
)

func (s *source) chooseFormat() (format, error) {
	if s.options.Format == "" {
		return format{}, fmt.Errorf("%s: name the format, one of %s", s.name, strings.Join(Formats(), ", "))
	}
	f, err := formatNamed(s.options.Format)
	if err != nil || f.binary {
		return f, err
	}
	text, ok := asText(s.data, s.head)
	if !ok {
		return f, fmt.Errorf("%s: the file is binary, but %s is a text format", s.name, f.name)
	}
	s.lines, err = newLineReader(s.name, text)
	return f, err
}
