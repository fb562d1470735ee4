package browsertest_test

import (
	"image/color"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow/internal/testkit/browsertest"
)

func TestLoadSeesScriptsErrorsAndPixels(t *testing.T) {
	page := browsertest.LoadHTML(t, `<!doctype html><body style="background: #f00">
		<script>document.body.append("made " + 6*7); missing()</script>`)

	assert.Contains(t, page.DOM, "made 42")
	require.Len(t, page.Console, 1)
	assert.Contains(t, page.Console[0], "missing is not defined")
	assert.Equal(t, color.RGBA{R: 255, A: 255}, color.RGBAModel.Convert(page.Screenshot.At(600, 600)))
}
