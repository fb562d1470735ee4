package project

import (
	"bytes"
	"encoding/json"
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

const module = "github.com/winnow/winnow"

func TestTheRecordedAPIStillStands(t *testing.T) {
	var lines []string
	for _, pkg := range publicPackages(t) {
		lines = append(lines, describePackage(pkg)...)
	}
	checkRecord(t, "go.txt", lines)
}

func publicPackages(t *testing.T) (packages []*types.Package) {
	t.Helper()
	own, compiled := listPackages(t)
	for _, listed := range own {
		if !strings.Contains(listed.ImportPath, "/internal/") && listed.Name != "main" {
			pkg, err := compiled.Import(listed.ImportPath)
			require.NoError(t, err)
			packages = append(packages, pkg)
		}
	}
	return packages
}

type listedPackage struct {
	ImportPath, Name, Dir, Export string
	GoFiles                       []string
}

// listPackages returns the module's packages, and an importer of the compiler's own export data.
func listPackages(t *testing.T) (own []listedPackage, compiled types.Importer) {
	t.Helper()
	list := exec.CommandContext(t.Context(), "go", "list", "-export", "-deps", "-json=ImportPath,Name,Dir,Export,GoFiles", "./...")
	list.Dir, list.Stderr = root, os.Stderr
	out, err := list.Output()
	require.NoError(t, err)

	exports := map[string]string{}
	for decoder := json.NewDecoder(bytes.NewReader(out)); decoder.More(); {
		var pkg listedPackage
		require.NoError(t, decoder.Decode(&pkg))
		if exports[pkg.ImportPath] = pkg.Export; strings.HasPrefix(pkg.ImportPath, module) {
			own = append(own, pkg)
		}
	}
	return own, importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) {
		return os.Open(exports[path])
	})
}

// describePackage gives a line to each thing that a program can depend on, so
// that an addition adds lines and a break removes one.
func describePackage(pkg *types.Package) (lines []string) {
	d := describer{pkg: pkg}
	for _, name := range pkg.Scope().Names() {
		switch object := pkg.Scope().Lookup(name); object := object.(type) {
		case *types.Const:
			d.add(object, "const %s %s = %s", name, d.spell(object.Type()), object.Val())
		case *types.Var:
			d.add(object, "var %s %s", name, d.spell(object.Type()))
		case *types.Func:
			d.add(object, "func %s%s", name, d.signature(object.Signature()))
		case *types.TypeName:
			if object.Exported() {
				d.addType(object)
			}
		}
	}
	return d.lines
}

type describer struct {
	pkg   *types.Package
	lines []string
}

func (d *describer) add(object types.Object, format string, parts ...any) {
	if object.Exported() {
		path := strings.TrimPrefix(d.pkg.Path(), "github.com/winnow/")
		d.lines = append(d.lines, path+": "+fmt.Sprintf(format, parts...))
	}
}

func (d *describer) spell(t types.Type) string {
	if signature, ok := t.(*types.Signature); ok {
		return "func" + d.signature(signature)
	}
	return types.TypeString(t, func(other *types.Package) string {
		if other == d.pkg {
			return ""
		}
		return other.Name()
	})
}

// signature leaves out the names of parameters, which callers cannot depend on.
func (d *describer) signature(s *types.Signature) string {
	spellAll := func(vars *types.Tuple) (all []string) {
		for v := range vars.Variables() {
			all = append(all, d.spell(v.Type()))
		}
		return all
	}
	var generic []string
	for p := range s.TypeParams().TypeParams() {
		generic = append(generic, p.String()+" "+d.spell(p.Constraint()))
	}
	params, results := spellAll(s.Params()), spellAll(s.Results())
	if last := len(params) - 1; s.Variadic() {
		params[last] = "..." + strings.TrimPrefix(params[last], "[]")
	}
	text := "(" + strings.Join(params, ", ") + ")"
	if generic != nil {
		text = "[" + strings.Join(generic, ", ") + "]" + text
	}
	if results != nil {
		text += " (" + strings.Join(results, ", ") + ")"
	}
	return text
}

func (d *describer) addType(object *types.TypeName) {
	name := d.spell(object.Type())
	if alias, ok := object.Type().(*types.Alias); ok {
		d.add(object, "type %s = %s", name, d.spell(alias.Rhs()))
		return
	}
	switch shape := object.Type().Underlying().(type) {
	case *types.Struct:
		d.add(object, "type %s struct", name)
		for field := range shape.Fields() {
			d.add(field, "field %s.%s %s", object.Name(), field.Name(), d.spell(field.Type()))
		}
	case *types.Interface:
		// On one line, since a new method breaks every implementation.
		var methods []string
		for m := range shape.Methods() {
			methods = append(methods, m.Name()+d.signature(m.Signature()))
		}
		d.add(object, "type %s interface{ %s }", name, strings.Join(methods, "; "))
	default:
		d.add(object, "type %s %s", name, d.spell(shape))
	}
	for selection := range types.NewMethodSet(types.NewPointer(object.Type())).Methods() {
		m, receiver := selection.Obj().(*types.Func), object.Name()
		if _, ok := m.Signature().Recv().Type().(*types.Pointer); ok {
			receiver = "*" + receiver
		}
		d.add(m, "method (%s) %s%s", receiver, m.Name(), d.signature(m.Signature()))
	}
}
