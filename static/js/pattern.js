// A browser leaves full screen with each new page, and goes back only on a click.

addEventListener("click", () => document.documentElement.requestFullscreen?.());
