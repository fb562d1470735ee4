package remote

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/redis/go-redis/v9"

	"github.com/winnow/winnow/internal/errtype"
)

var errReply = errors.New("a script's reply has an unexpected form")

// How servers say that an ACL denies a command, and that they lack it. Some put a
// script's name first.
var (
	denials  = []string{"NOPERM", "The user executing the script", "ACL failure in script"}
	absences = []string{"unknown command", "Unknown Redis command", "Unknown command", "not allowed from script"}
)

func isRefusal(err error) bool {
	_, ok := errtype.As[redis.Error](err)
	return ok
}

func says(err error, phrases ...string) bool {
	return isRefusal(err) && slices.ContainsFunc(phrases, func(phrase string) bool { return strings.Contains(err.Error(), phrase) })
}

// Misconfigured returns err with advice if it is one that waiting will not cure,
// and otherwise nil.
func Misconfigured(err error) error {
	const skip = "set SkipRollbackCheck and accept its weaker guarantee"
	var advice string
	switch {
	case says(err, "NOINFO") && says(err, denials...):
		advice = "INFO is how a rollback is detected, so add +info to the user's ACL, or else " + skip
	case says(err, "NOINFO"):
		advice = "without it a rollback cannot be detected, and services such as Redis Cloud never allow it, so " + skip
	case says(err, "PARTITIONS"):
		advice = "give every instance the same Partitions, or use another Prefix"
	case says(err, denials...), says(err, absences...):
		advice = "the tier needs scripts, streams, and the keys under its Prefix"
	case says(err, "NOAUTH", "WRONGPASS"):
		advice = "check the client's user name and password"
	default:
		return nil
	}
	return fmt.Errorf("%w: %s", err, advice)
}
