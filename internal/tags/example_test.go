package tags_test

import (
	"fmt"

	"github.com/winnow/winnow/internal/tags"
)

func Example() {
	profile := tags.NewMember(1, []string{"user"}, []string{"profile"})
	page := tags.NewMember(2, []string{"profile"}, nil)

	var index tags.Index[func(string) bool]
	index.Lock()
	index.Replace(nil, profile)
	index.Replace(nil, page)
	index.Invalidate([]string{"user"})
	index.Unlock()

	fmt.Println(profile.Retired(), page.Retired())
	// Output: true true
}
