package geometry_test

import (
	"fmt"

	"github.com/refract/refract/geometry"
)

func ExampleTurned_LargestCrop() {
	turned := geometry.Turned{Image: geometry.Size{W: 600, H: 400}, Degrees: 10}
	fmt.Printf("%.2f\n", turned.LargestCrop())
	// Output: {481.82 321.21}
}

func ExampleTurned_ClampSize() {
	turned := geometry.Turned{Image: geometry.Size{W: 600, H: 400}, Degrees: 10}
	fmt.Printf("%.2f\n", turned.ClampSize(turned.Image, geometry.Size{W: 250, H: 250}))
	// Output: {250.00 362.09}
}

func ExampleTurned_ClampOffset() {
	turned := geometry.Turned{Image: geometry.Size{W: 600, H: 400}, Degrees: 10}
	dragged := geometry.Crop{Offset: geometry.Point{X: 500}, Size: geometry.Size{W: 200, H: 200}}
	fmt.Printf("%.2f\n", turned.ClampOffset(dragged))
	// Output: {195.97 -50.90}
}

func ExampleMaxRotation() {
	fmt.Println(geometry.MaxRotation(geometry.Size{W: 600, H: 400}, geometry.Size{W: 250, H: 250}))
	// Output: 28.9
}

func ExampleTurned_Fit() {
	turned := geometry.Turned{Image: geometry.Size{W: 600, H: 300}, Degrees: 45}
	crop := geometry.Crop{Size: geometry.Size{W: 250, H: 250}}
	fitted := turned.Fit(crop)
	before, after := turned.Contains(crop, geometry.Strict), turned.Contains(fitted, geometry.Strict)
	fmt.Printf("%v %.2f %v\n", before, fitted.Size, after)
	// Output: false {212.13 212.13} true
}

func ExampleFrame_ToBox() {
	// A cropper showed a 3000×2000 image 600 wide and measured from its centre.
	turned := geometry.Turned{Image: geometry.Size{W: 3000, H: 2000}, Degrees: 100}
	frame := geometry.Frame{Origin: geometry.OriginCenter, ViewWidth: 600}
	fmt.Printf("%.2f\n", frame.ToBox(geometry.Rect{X: -70, Y: -150, W: 200, H: 200}, turned))
	// Output: {895.28 900.86 1000.00 1000.00}
}

func ExampleLargestSquare() {
	image := geometry.Size{W: 4000, H: 3000}
	fmt.Println(geometry.LargestSquare(image, geometry.Point{X: 0.5, Y: 0.5}))
	fmt.Println(geometry.LargestSquare(image, geometry.Point{X: 0.9, Y: 0.1}))
	// Output:
	// {500 0 3000 3000}
	// {1000 0 3000 3000}
}

func ExampleResize() {
	layout := geometry.Resize(geometry.Size{W: 400, H: 200}, geometry.Dimensions{W: 100, H: 100}, geometry.Pad, false)
	fmt.Println(layout.Picture, "on", layout.Canvas)
	// Output: {100 50} on {100 100}
}

func ExampleCurve_Scale() {
	selection := geometry.Size{W: 3000, H: 2000}
	fmt.Println(geometry.LogCurve.Scale(selection, 1.01), geometry.SoftCurve.Scale(selection, 2))
	// Output: {804 536} {168 112}
}
