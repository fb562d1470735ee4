// Package formatname tells a trace format from what a user typed, or from a file's name. Reading and
// writing share it, so that a file is read back in the format in which it was written.
package formatname

import (
	"path/filepath"
	"strings"
)

var punctuation = strings.NewReplacer("-", "", "_", "", ".", "", " ", "")

// Find returns the format that name spells, or "". It ignores case and punctuation, so that
// libCacheSim's "oracleGeneral" is "oracle-general".
func Find(formats []string, name string) string {
	for _, format := range formats {
		if strings.EqualFold(punctuation.Replace(format), punctuation.Replace(name)) {
			return format
		}
	}
	return ""
}

// OfPath returns the format that a file's extension names, or "". It looks behind the extensions
// that say nothing of the format.
func OfPath(formats []string, path string) string {
	extension := filepath.Ext(path)
	switch strings.ToLower(extension) {
	case ".gz", ".zst", ".xz", ".bz2", ".bin", ".txt", ".trace":
		return OfPath(formats, strings.TrimSuffix(path, extension))
	case ".lis":
		extension = "arc"
	case ".ndjson", ".json":
		extension = "jsonl"
	}
	return Find(formats, extension)
}
