import "@patternfly/react-core/dist/styles/base.css";
import { createRoot } from "react-dom/client";

import { App } from "./app";
import { openSession } from "./daemon/session";
import "./page.css";
import { followTheme } from "./theme";

followTheme();
void openSession().then(session => {
    const container = document.getElementById("app");
    if (container)
        createRoot(container).render(<App session={session} />);
});
