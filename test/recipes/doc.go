// Package recipes holds the recipes of docs/adapters.md, so that they are tested
// with the real libraries. Each file is one block of that page, word for word.
package recipes
