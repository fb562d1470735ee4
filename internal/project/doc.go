// Package project holds tests of the repository as a whole: that the released
// API and flags still stand, and that the docs' samples and links are real.
package project
