/** Who is logged in to Cockpit, and the host's clock, which the browser's may disagree with. */
export interface Session {
    user: string;
    now(): number;
}

/** Cockpit's channels keep the rights that they were opened with. */
function reloadWhenRightsChange(): void {
    const superuser = cockpit.dbus(null, { bus: "internal" }).proxy("cockpit.Superuser", "/superuser");
    let hadRights: boolean | undefined;
    const look = (): void => {
        if (superuser.Current === undefined || superuser.Current === "init")
            return;
        const hasRights = superuser.Current !== "none";
        if (hadRights === !hasRights)
            window.location.reload();
        hadRights = hasRights;
    };
    superuser.wait(look);
    superuser.addEventListener("changed", look);
}

export async function openSession(): Promise<Session> {
    reloadWhenRightsChange();
    const [user, offset] = await Promise.all([
        cockpit.user(),
        cockpit.spawn(["date", "+%s%3N"]).then(time => Number(time) - Date.now() || 0, () => 0),
    ]);
    return { user: user.name, now: () => Date.now() + offset };
}
