package gostmt_test

import (
	"testing"

	"golang.org/x/tools/go/analysis/analysistest"

	"github.com/fastlocal-go/fastlocal/cmd/poolvet/gostmt"
	"github.com/fastlocal-go/fastlocal/cmd/poolvet/internal/sample"
)

func TestGoStatementsAreRewritten(t *testing.T) {
	analysistest.RunWithSuggestedFixes(t, sample.Module(t, "testdata"), gostmt.Analyzer, "./...")
}
