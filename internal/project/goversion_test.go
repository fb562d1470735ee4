package project

import (
	"go/ast"
	"go/build"
	"go/parser"
	"go/token"
	"go/types"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// newMember matches a line of Go's own record of its API that adds a method or a field.
var newMember = regexp.MustCompile(`(?m)^pkg ([\w/]+), (?:method \(\*?(\w+)[^)]*\)|type (\w+) (?:interface|struct),) (\w+)`)

// go vet refuses a standard function that is newer than go.mod's version, but lets some
// newer methods through, such as those of an interface.
func TestNoMethodIsNewerThanTheOldestGo(t *testing.T) {
	records, err := filepath.Glob(filepath.Join(build.Default.GOROOT, "api", "go1.??.txt"))
	require.NoError(t, err)
	newer := map[string]string{}
	for _, path := range records {
		if version := strings.TrimSuffix(filepath.Base(path), ".txt"); version > "go"+oldestVersions["go"] {
			record, err := os.ReadFile(path)
			require.NoError(t, err)
			for _, m := range newMember.FindAllStringSubmatch(string(record), -1) {
				newer[m[1]+"."+m[2]+m[3]+"."+m[4]] = version
			}
		}
	}
	if len(newer) == 0 {
		t.Skip("this Go has no record of a newer version")
	}

	files := token.NewFileSet()
	own, compiled := listPackages(t)
	for _, pkg := range own {
		var syntax []*ast.File
		for _, name := range pkg.GoFiles {
			file, err := parser.ParseFile(files, filepath.Join(pkg.Dir, name), nil, parser.SkipObjectResolution)
			require.NoError(t, err)
			syntax = append(syntax, file)
		}
		info := types.Info{Selections: map[*ast.SelectorExpr]*types.Selection{}}
		_, err := (&types.Config{Importer: compiled}).Check(pkg.ImportPath, files, syntax, &info)
		require.NoError(t, err)
		for at, selection := range info.Selections {
			receiver, _, _ := strings.Cut(strings.TrimPrefix(selection.Recv().String(), "*"), "[")
			if member := receiver + "." + at.Sel.Name; newer[member] != "" {
				t.Errorf("%v: %s needs %s", files.Position(at.Pos()), member, newer[member])
			}
		}
	}
}
