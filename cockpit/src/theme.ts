/** Follows the style that is chosen in Cockpit's menu, or else the browser's. */
export function followTheme(): void {
    const prefersDark = window.matchMedia("(prefers-color-scheme: dark)");
    const apply = (): void => {
        const style = localStorage.getItem("shell:style") ?? "auto";
        const isDark = style === "dark" || (style === "auto" && prefersDark.matches);
        document.documentElement.classList.toggle("pf-v6-theme-dark", isDark);
    };
    window.addEventListener("storage", apply);
    prefersDark.addEventListener("change", apply);
    apply();
}
