package traces

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/winnow/winnow/internal/files/scratch"
	"github.com/winnow/winnow/traces/internal/parquet"
)

func openParquet(s *source) (decodeFunc, error) {
	data, err := s.wholeFile()
	if err != nil {
		return nil, fmt.Errorf("%s: %w", s.name, err)
	}
	file, err := parquet.Open(data, data.Size())
	if err != nil {
		return nil, fmt.Errorf("%s: %w", s.name, err)
	}
	s.lines = &lineReader{name: s.name} // it only numbers the rows, for messages
	rows, err := s.parquetRowReader(file)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", s.name, err)
	}
	if err := rows.start('.'); err != nil {
		return nil, err
	}
	rows.parser.mark, rows.parser.latencyMark = '.', '.'

	// Columns are read out of order and in part, so progress goes by rows.
	unread, counted := float64(s.size-s.input.read), int64(0)
	all := file.Rows(rows.used)
	var current run
	return func(batch []Request) (int, error) {
		defer func() {
			due := int64(unread * min(1, float64(s.lines.number)/float64(max(1, file.Len()))))
			s.input.count.Add(max(0, due-counted))
			counted = max(counted, due)
		}()
		for i := range batch {
			for current.count == 0 {
				cells, err := all.Next()
				if errors.Is(err, io.EOF) {
					return i, err
				}
				if s.lines.number++; err == nil {
					current = run{count: 1}
					err = rows.read(cells, &current)
				}
				if err != nil {
					return i, s.lines.errorAt(s.lines.number, err)
				}
			}
			batch[i] = current.Request
			current.count--
		}
		return len(batch), nil
	}, nil
}

func (s *source) parquetRowReader(file *parquet.File) (*rowReader, error) {
	const sampleRows = 1000
	var sample [][][]byte
	for first := file.Rows(slices.Repeat([]bool{true}, len(file.Names))); len(sample) < min(sampleRows, maxSampleCells/len(file.Names)); {
		cells, err := first.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return nil, err
		}
		sample = append(sample, cloneCells(cells))
	}
	rows, err := s.newRowReader(file.Names, sample)
	rows.units = file.Units
	switch {
	case err != nil:
	case isMeta(file.Names):
		err = rows.findMetaColumns(s.options.Columns)
	case s.isLog(file.Names, file.TopLevel, sample):
		err = rows.findLogColumns(0)
	default:
		err = rows.findTraceColumns(s.options.Columns, file.TopLevel)
		rows.dropMetaColumns()
	}
	return rows, err
}

// wholeFile gives the data to a format that is read from its end. A stream or an archive is first
// copied to a temporary file.
func (s *source) wholeFile() (*io.SectionReader, error) {
	if s.file != nil && !s.compressed {
		return io.NewSectionReader(s.file, 0, s.size), nil
	}
	spool, err := scratch.Create("winnow-parquet-*")
	if err != nil {
		return nil, err
	}
	s.closers = append(s.closers, spool)
	size, err := io.Copy(spool, s.data)
	return io.NewSectionReader(spool, 0, size), err
}
