package tiered_test

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow/internal/redistest"
	"github.com/winnow/winnow/tiered"
)

type (
	userWithEmail struct{ Name, Team, Email string }
	renamedUser   struct {
		Name  string
		Squad string
	}
	sameUserInJSON struct {
		Squad string `json:"Team"`
		Name  string
	}
)

// finds reports whether a new build with the given type of value can use the entry.
func finds[V any](t *testing.T, s *redistest.Server, version string) bool {
	c := newCache(t, s.Client(), tiered.Options[goldenKey, V]{Namespace: "users", Partitions: 2, SkipRollbackCheck: true, ValueVersion: version})
	_, ok, err := c.Get(background, goldenKey{"a,b", 3})
	require.NoError(t, err)
	assert.Equal(t, ok, c.Stats().Redis.Undecodable == 0, "a miss is counted")
	return ok
}

func TestAChangeOfFieldsIsACountedMiss(t *testing.T) {
	t.Parallel()
	for _, file := range []string{firstGoldenFile, goldenFile} {
		t.Run(file, func(t *testing.T) {
			s := startRedis(t)
			restore(t, s, file)
			assert.False(t, finds[userWithEmail](t, s, ""))
			assert.False(t, finds[renamedUser](t, s, ""))
			assert.True(t, finds[sameUserInJSON](t, s, ""))
			assert.True(t, finds[*User](t, s, "harmless"))
			assert.True(t, finds[userWithEmail](t, s, "harmless"))
		})
	}
}

func TestValueVersion(t *testing.T) {
	s := startRedis(t)
	c := newCache(t, s.Client(), tiered.Options[goldenKey, User]{Namespace: "users", Partitions: 2, SkipRollbackCheck: true, ValueVersion: "1"})
	require.NoError(t, c.Set(background, goldenKey{"a,b", 3}, User{Name: "Ada"}))
	assert.Equal(t, []bool{true, false, true, false}, []bool{
		finds[userWithEmail](t, s, "1"), finds[User](t, s, "2"), finds[User](t, s, ""), finds[userWithEmail](t, s, ""),
	})

	next := newCache(t, s.Client(), tiered.Options[goldenKey, userWithEmail]{Namespace: "users", Partitions: 2, SkipRollbackCheck: true})
	_, err := next.GetOrLoad(background, goldenKey{"a,b", 3}, func(context.Context, goldenKey) (userWithEmail, error) {
		return userWithEmail{Email: "ada@example.com"}, nil
	})
	require.NoError(t, err)
	assert.True(t, finds[userWithEmail](t, s, ""), "the miss is replaced")
}

const firstRelease = "210cebb"

// startFirstRelease builds testdata/instance with the first release's source, runs it,
// and returns a function that gives it a command and returns its answer.
func startFirstRelease(t *testing.T, s *redistest.Server) func(command string) string {
	if testing.Short() || os.Getenv("CI") != "true" {
		t.Skip("builds the first release, which needs Go 1.26 and newer libraries; CI=true runs it")
	}
	if exec.Command("git", "cat-file", "-e", firstRelease+"^{commit}").Run() != nil {
		t.Skip("this copy lacks the history, which has the first release at " + firstRelease)
	}
	if strings.Contains(s.Admin.Info(background, "server").Val(), "redis_version:6.") {
		t.Skip("the first release needs Redis 7")
	}
	dir := t.TempDir()
	run := func(in string, command ...string) {
		cmd := exec.Command(command[0], command[1:]...)
		cmd.Dir = in
		output, err := cmd.CombinedOutput()
		require.NoError(t, err, "%s", output)
	}
	run("..", "git", "archive", "-o", filepath.Join(dir, "source.tar"), firstRelease)
	run(dir, "tar", "xf", "source.tar")
	require.NoError(t, os.CopyFS(filepath.Join(dir, "instance"), os.DirFS("testdata/instance")))
	run(dir, "go", "build", "-buildvcs=false", "-o", "first", "./instance")

	cmd := exec.Command(filepath.Join(dir, "first"), s.Addr)
	cmd.Stderr = os.Stderr
	commands, inErr := cmd.StdinPipe()
	output, outErr := cmd.StdoutPipe()
	require.NoError(t, errors.Join(inErr, outErr, cmd.Start()))
	t.Cleanup(func() { assert.NoError(t, errors.Join(commands.Close(), cmd.Wait())) })
	answers := bufio.NewReader(output)
	return func(command string) string {
		fmt.Fprintln(commands, command)
		answer, err := answers.ReadString('\n')
		require.NoError(t, err)
		return strings.TrimSpace(answer)
	}
}

func TestARollingDeployFromTheFirstRelease(t *testing.T) {
	s := startRedis(t)
	old := startFirstRelease(t, s)
	in, tags := join(t, s, options{Partitions: 2}), colliding()
	tag := tags[0]
	for command, invalidate := range map[string]func() error{
		"delete k":          func() error { return in.Delete(background, "k") },
		"invalidate " + tag: func() error { return in.InvalidateTags(background, tag) },
		"clear":             func() error { return in.Clear(background) },
	} {
		// Each reads what the other wrote, and loses it in both tiers when the other says so.
		assert.Equal(t, "old's", old("load k old's "+tag))
		require.NoError(t, in.InvalidateTags(background, tags[1]))
		assert.Equal(t, "old's", in.get("k"), command)
		old(command)
		eventually(t, func() bool { return in.get("k") == "" })
		in.awaitSync()
		old("sync")

		assert.Equal(t, "ours", in.load("k", in.tagged("ours", tag)))
		assert.Equal(t, "ours", old("get k"), command)
		require.NoError(t, invalidate())
		old("sync")
		assert.Empty(t, old("get k"), command)
	}

	finish := in.startHeld("leased", returning("ours"))
	old("wait leased")
	finish()
	assert.Equal(t, "ours", old("load leased needless "+tag))
	assert.Equal(t, []string{"0 0 0", "0 0 0"}, []string{old("faults"), fmt.Sprint(in.redis().Gaps, in.redis().Errors, in.redis().Undecodable)})
}
