/* Creates a site's subsystem if it is missing, and restarts it. */
 START:      PGM        PARM(&SITE)
             DCL        VAR(&SITE) TYPE(*CHAR) LEN(8)
             DCL        VAR(&NAME) TYPE(*CHAR) LEN(10)
             DCL        VAR(&CTLSBSD) TYPE(*CHAR) LEN(20)
             MONMSG     MSGID(CPF0000) EXEC(GOTO CMDLBL(ERROR))

             CHGVAR     VAR(&NAME) VALUE('K' *CAT &SITE)
             RTVSYSVAL  SYSVAL(QCTLSBSD) RTNVAR(&CTLSBSD)
             IF         COND(%SST(&CTLSBSD 1 10) *NE 'QCTL') +
                          THEN(RETURN)

             CHKOBJ     OBJ(QGPL/&NAME) OBJTYPE(*SBSD)
             MONMSG     MSGID(CPF9801) EXEC(DO)
                CRTDUPOBJ  OBJ(QCMN) FROMLIB(QSYS) OBJTYPE(*SBSD) +
                             TOLIB(QGPL) NEWOBJ(&NAME)
                CRTJOBQ    JOBQ(QGPL/&NAME) TEXT('Site' *BCAT &SITE)
                ADDJOBQE   SBSD(QGPL/&NAME) JOBQ(QGPL/&NAME) MAXACT(2)
                CRTOUTQ    OUTQ(QGPL/&NAME)
             ENDDO

             ENDSBS     SBS(&NAME) OPTION(*IMMED)
             MONMSG     MSGID(CPF1054) EXEC(GOTO CMDLBL(BEGIN))
             DLYJOB     DLY(1)
 BEGIN:      QSYS/STRSBS SBSD(QGPL/&NAME)
             SNDPGMMSG  MSG(&NAME *BCAT 'is up') MSGTYPE(*COMP)
             RETURN

 ERROR:      SNDPGMMSG  MSGID(CPF9898) MSGF(QCPFMSG) MSGDTA('No -
start') MSGTYPE(*ESCAPE)
 ENDPGM:     ENDPGM
