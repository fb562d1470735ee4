package traces

// This file holds the three layouts of the traces that Meta publishes with CacheLib.

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strconv"
)

func hasColumns(headers []string, names ...string) bool {
	return !slices.ContainsFunc(names, func(name string) bool { _, err := chosenColumn(headers, name); return err != nil })
}

func isMetaCDN(headers []string) bool {
	return hasColumns(headers, "cacheKey", "OpType", "objectSize", "responseSize")
}

func isMetaStorage(headers []string) bool {
	return hasColumns(headers, "block_id", "op_name")
}

func isMeta(headers []string) bool {
	columns, err := findColumns(headers, len(headers), Columns{})
	return err == nil && columns[countRole].index != absent && columns[opRole].index != absent ||
		isMetaCDN(headers) || isMetaStorage(headers)
}

// dropMetaColumns is for other tables, in which columns of those names may mean anything.
func (r *rowReader) dropMetaColumns() {
	r.columns[countRole].index, r.columns[keySizeRole].index = absent, absent
}

func (r *rowReader) findMetaColumns(chosen Columns) error {
	switch {
	case isMetaCDN(r.headers):
		return r.findMetaCDNColumns(chosen)
	case isMetaStorage(r.headers):
		return r.findMetaStorageColumns(chosen)
	}
	if err := r.findTraceColumns(chosen, len(r.headers)); err != nil {
		return err
	}
	if r.columns[countRole].index == absent {
		return fmt.Errorf(`the meta format needs a column "op_count", which is not among %s`, listColumns(r.headers))
	}
	if r.columns[opRole].index != absent && r.columns[sizeRole].index != absent {
		r.facts[opRole] = r.describeColumns(r.columns[opRole].index) + "; a read of size 0 found nothing, and stores nothing"
		r.amends = append(r.amends, func(_ [][]byte, out *Request) {
			out.NoFill = out.NoFill || out.Op == Get && out.Size == 0 && r.parser.writes
		})
	}
	return nil
}

// findMetaCDNColumns leaves out OpType, which is 1 in every row. Where an object's size is not known,
// the response's stands for it.
func (r *rowReader) findMetaCDNColumns(chosen Columns) error {
	chosen.Op = cmp.Or(chosen.Op, "-")
	if err := r.findTraceColumns(chosen, len(r.headers)); err != nil {
		return err
	}
	response, _ := chosenColumn(r.headers, "responseSize")
	header, _ := chosenColumn(r.headers, "responseHeaderSize")
	r.use(response, header)
	var body []byte
	r.steps = append(r.steps, func(cells [][]byte, picked *row) error {
		if size := picked[sizeRole]; string(size) == "-1" || string(size) == "-1.0" {
			whole, err := r.bytesIn(cellAt(cells, response))
			headers, headersErr := r.bytesIn(cellAt(cells, header))
			if err = cmp.Or(err, headersErr); err != nil {
				return err
			}
			body = strconv.AppendUint(body[:0], whole-min(whole, headers), 10)
			picked[sizeRole] = body
		}
		return nil
	})
	r.capSizes()
	return nil
}

// bytesIn returns zero for a size that is unknown.
func (r *rowReader) bytesIn(cell []byte) (uint64, error) {
	if cell = trim(cell); isMissing(cell) || bytes.HasPrefix(cell, []byte("-1")) {
		return 0, nil
	}
	mark := markShownBy(cell, true)
	if r.parser != nil {
		mark = cmp.Or(mark, r.parser.mark)
	}
	size, _, err := mark.scaled(cell, 1)
	if err != nil {
		return 0, fmt.Errorf("the response's size %w", err)
	}
	return size, nil
}

func (r *rowReader) findMetaStorageColumns(chosen Columns) error {
	if chosen.Key == "" {
		if chosen.Key = "block_id"; hasColumns(r.headers, "rs_shard_id") {
			chosen.Key += ",rs_shard_id"
		}
		r.source.facts = append(r.source.facts, "a block is one object; to set its parts apart, set Options.Columns.Key to "+chosen.Key+",io_offset")
	}
	chosen.Op = cmp.Or(chosen.Op, "op_name")
	r.steps = append(r.steps, func(_ [][]byte, picked *row) error {
		if bytes.HasPrefix(picked[opRole], []byte("getChunk")) {
			picked[opRole] = opWords[Get]
		} else if bytes.HasPrefix(picked[opRole], []byte("putChunk")) {
			picked[opRole] = opWords[Set]
		}
		return nil
	})
	return r.findTraceColumns(chosen, len(r.headers))
}
