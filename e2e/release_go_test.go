package e2e

import (
	"cmp"
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"maps"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
)

const modulePath = "github.com/refract/refract"

var importablePackages = []string{"app", "cache", "geometry", "origin", "proxy", "transform"}

func TestReleasedGoNamesAreStillExported(t *testing.T) {
	t.Parallel()
	today := exportedNames(t, "..")
	forEachRelease(t, func(t *testing.T, r release) { r.expectKept(t, "go.txt", today) })
}

// exportedNames has a line for each fact that an importing program can depend on.
func exportedNames(t *testing.T, source string) []string {
	// The compiler's export data has the types, and building the binary has left it in the cache.
	args := []string{"list", "-export", "-f", "{{.ImportPath}} {{.Export}}"}
	for _, name := range importablePackages {
		args = append(args, "./"+name)
	}
	list := exec.CommandContext(t.Context(), "go", args...)
	list.Dir = source
	list.Stderr = t.Output()
	output, err := list.Output()
	stopOn(t, err)
	files := map[string]string{}
	for line := range strings.Lines(string(output)) {
		path, file, _ := strings.Cut(strings.TrimSpace(line), " ")
		files[path] = file
	}
	open := func(path string) (io.ReadCloser, error) { return os.Open(files[path]) }
	packages := importer.ForCompiler(token.NewFileSet(), "gc", open)

	api := &goAPI{described: map[*types.TypeName]bool{}, aliases: map[*types.TypeName]string{}}
	members := map[string]types.Object{}
	for _, name := range importablePackages {
		imported, err := packages.Import(modulePath + "/" + name)
		stopOn(t, err)
		for _, member := range imported.Scope().Names() {
			if token.IsExported(member) {
				members[name+"."+member] = imported.Scope().Lookup(member)
			}
		}
	}
	for name, member := range members {
		if declared, isInternal := internalTypeBehind(member); isInternal {
			api.aliases[declared] = name
			members[name] = declared
		}
	}
	for _, name := range slices.Sorted(maps.Keys(members)) {
		api.describe(name, members[name])
	}
	return api.lines
}

type goAPI struct {
	lines     []string
	described map[*types.TypeName]bool
	// aliases has the public names of internal types. To a caller, such a type is declared where its alias is.
	aliases map[*types.TypeName]string
}

func internalTypeBehind(member types.Object) (_ *types.TypeName, found bool) {
	alias, isType := member.(*types.TypeName)
	named, isNamed := types.Unalias(member.Type()).(*types.Named)
	if !isType || !alias.IsAlias() || !isNamed || !strings.Contains(named.Obj().Pkg().Path(), "/internal/") {
		return nil, false
	}
	return named.Obj(), true
}

func (a *goAPI) add(format string, args ...any) {
	a.lines = append(a.lines, fmt.Sprintf(format, args...))
}

func (a *goAPI) describe(name string, member types.Object) {
	switch member := member.(type) {
	case *types.Const:
		a.add("%s const %s = %s", name, a.spell(member.Type()), member.Val().ExactString())
	case *types.Var:
		a.add("%s var %s", name, a.spell(member.Type()))
	case *types.Func:
		a.add("%s %s", name, a.spell(member.Type()))
	case *types.TypeName:
		if member.IsAlias() {
			a.add("%s alias %s", name, a.spell(member.Type()))
		} else {
			a.describeType(name, member)
		}
	}
}

func (a *goAPI) describeType(name string, declared *types.TypeName) {
	if a.described[declared] {
		return
	}
	a.described[declared] = true
	named := declared.Type().(*types.Named)
	kind := name + " type" + a.spellTypeParameters(named.TypeParams())
	switch underlying := named.Underlying().(type) {
	case *types.Struct:
		a.add("%s struct", kind)
		a.describeFields(name, underlying)
	case *types.Interface:
		a.add("%s interface %s", kind, methodsToImplement(underlying))
	default:
		a.add("%s %s", kind, a.spell(underlying))
	}
	if types.Comparable(named) {
		a.add("%s is comparable", name)
	}
	// A method of the value is one of the pointer too, so it may move to the value but not back.
	for receiver, set := range map[string]types.Type{"value": named, "pointer": types.NewPointer(named)} {
		for selection := range types.NewMethodSet(set).Methods() {
			if method := selection.Obj(); method.Exported() {
				a.add("%s.%s %s method %s", name, method.Name(), receiver, a.spell(method.Type()))
			}
		}
	}
}

// describeFields also lists the fields that an unexported embedded struct promotes.
func (a *goAPI) describeFields(name string, fields *types.Struct) {
	for field := range fields.Fields() {
		inner, isStruct := field.Type().Underlying().(*types.Struct)
		switch {
		case field.Exported() && field.Embedded():
			a.add("%s.%s embedded field %s", name, field.Name(), a.spell(field.Type()))
		case field.Exported():
			a.add("%s.%s field %s", name, field.Name(), a.spell(field.Type()))
		case field.Embedded() && isStruct:
			a.describeFields(name, inner)
		}
	}
}

// methodsToImplement puts all on one line, so that one more is a change, unless no outsider can implement them.
func methodsToImplement(methods *types.Interface) string {
	var names []string
	for method := range methods.Methods() {
		if !method.Exported() {
			return "sealed"
		}
		names = append(names, method.Name())
	}
	return "{" + strings.Join(names, ", ") + "}"
}

// spell writes a type without the names of parameters, which a caller cannot depend on.
func (a *goAPI) spell(of types.Type) string {
	switch of := types.Unalias(of).(type) {
	case *types.Pointer:
		return "*" + a.spell(of.Elem())
	case *types.Slice:
		return "[]" + a.spell(of.Elem())
	case *types.Array:
		return fmt.Sprintf("[%d]%s", of.Len(), a.spell(of.Elem()))
	case *types.Map:
		return fmt.Sprintf("map[%s]%s", a.spell(of.Key()), a.spell(of.Elem()))
	case *types.TypeParam:
		return fmt.Sprint("T", of.Index())
	case *types.Signature:
		return a.spellSignature(of)
	case *types.Named:
		return a.spellNamed(of)
	default:
		return types.TypeString(of, (*types.Package).Name)
	}
}

func (a *goAPI) spellSignature(signature *types.Signature) string {
	spellAll := func(tuple *types.Tuple) (spelled []string) {
		for variable := range tuple.Variables() {
			spelled = append(spelled, a.spell(variable.Type()))
		}
		return spelled
	}
	parameters := spellAll(signature.Params())
	if last := len(parameters) - 1; signature.Variadic() {
		parameters[last] = "..." + strings.TrimPrefix(parameters[last], "[]")
	}
	text := "func" + a.spellTypeParameters(signature.TypeParams()) + "(" + strings.Join(parameters, ", ") + ")"
	if results := spellAll(signature.Results()); len(results) > 0 {
		text += " (" + strings.Join(results, ", ") + ")"
	}
	return text
}

func (a *goAPI) spellTypeParameters(parameters *types.TypeParamList) (text string) {
	for parameter := range parameters.TypeParams() {
		text += "[" + a.spell(parameter.Constraint()) + "]"
	}
	return text
}

// spellNamed also describes each type of this module that it meets, as a caller can use even an internal one.
func (a *goAPI) spellNamed(named *types.Named) string {
	declared := named.Origin().Obj()
	name := declared.Name()
	switch home := declared.Pkg(); {
	case home == nil:
	case strings.HasPrefix(home.Path(), modulePath+"/"):
		name = cmp.Or(a.aliases[declared], home.Name()+"."+name)
		a.describeType(name, declared)
	default:
		// The path has a dependency's major version.
		name = home.Path() + "." + name
	}
	for argument := range named.TypeArgs().Types() {
		name += "[" + a.spell(argument) + "]"
	}
	return name
}
