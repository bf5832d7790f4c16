import { Alert, AlertActionCloseButton, AlertGroup } from "@patternfly/react-core";
import type { ReactNode } from "react";
import { createContext, useCallback, useContext, useRef, useState } from "react";

interface Notice {
    variant: "danger" | "warning";
    title: string;
    text: string;
}

const NoticeContext = createContext<(notice: Notice) => void>(() => undefined);

/** For what an action has to say after its button or its dialog may have gone. */
export function useNotify(): (notice: Notice) => void {
    return useContext(NoticeContext);
}

export function Notices({ children }: { children: ReactNode }): ReactNode {
    const [notices, setNotices] = useState<(Notice & { id: number })[]>([]);
    const lastId = useRef(0);
    const notify = useCallback((notice: Notice) => {
        const id = ++lastId.current;
        setNotices(earlier => [...earlier.slice(-2), { ...notice, id }]);
    }, []);
    const dismiss = (id: number): void => setNotices(all => all.filter(notice => notice.id !== id));

    return (
        <NoticeContext.Provider value={notify}>
            {children}
            <AlertGroup isToast isLiveRegion>
                {notices.map(({ id, variant, title, text }) => (
                    <Alert key={id} variant={variant} title={title} component="p"
                           actionClose={<AlertActionCloseButton onClose={() => dismiss(id)} />}>
                        {text}
                    </Alert>
                ))}
            </AlertGroup>
        </NoticeContext.Provider>
    );
}
