// Package scratch makes temporary files that leave nothing behind.
package scratch

import (
	"cmp"
	"os"
)

// File is a temporary file that is gone once it is closed.
type File struct {
	*os.File
	unlinked bool
}

// Create is [os.CreateTemp] in the default directory. Where an open file can lose
// its name, it does so at once, so that even a killed process leaves nothing.
func Create(pattern string) (*File, error) {
	file, err := os.CreateTemp("", pattern)
	if err != nil {
		return nil, err
	}
	return &File{File: file, unlinked: os.Remove(file.Name()) == nil}, nil
}

// Close closes the file and removes it.
func (f *File) Close() error {
	err := f.File.Close()
	if !f.unlinked {
		err = cmp.Or(err, os.Remove(f.Name()))
	}
	return err
}
