package report

import (
	_ "embed"
	"html/template"
)

var (
	//go:embed page.html
	pageSource string
	//go:embed page.css
	pageStyle string
)

// page leaves all escaping to html/template. It has no script, and its policy forbids any.
var page = template.Must(template.New("page").Funcs(template.FuncMap{
	"style":     func() template.CSS { return template.CSS(pageStyle) },
	"printable": Printable,
	"isText":    Table.isText,
	"isBest":    func(c Cell) bool { return c.best },
	"plot":      Chart.plot,
	"boxes":     Chart.boxes,
	"bars":      Chart.bars,
}).Parse(pageSource))
